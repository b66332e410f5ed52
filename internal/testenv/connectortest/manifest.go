package connectortest

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	"pdpp/pkg/connector"
)

// CheckManifest fails the test unless the run sent records, each of which fits
// its stream's schema and has only the fields that the schema declares.
func CheckManifest(t testing.TB, manifest []byte, r Result) {
	t.Helper()
	m, err := connector.ParseManifest(manifest)
	if err != nil || r.Err != nil || len(r.Records) == 0 {
		t.Fatalf("manifest error %v, run error %v, %d records", err, r.Err, len(r.Records))
	}
	for _, record := range r.Records {
		stream, ok := m.Stream(record.Stream)
		if !ok {
			t.Fatalf("stream %s is not declared", record.Stream)
		}
		schema := decode[jsonschema.Schema](t, stream.Schema)
		resolved, err := schema.Resolve(nil)
		if err != nil {
			t.Fatal(err)
		}
		if err := resolved.Validate(decode[any](t, record.Data)); err != nil {
			t.Errorf("record %s: %v", record.Key, err)
		}
		fields := slices.Collect(maps.Keys(decode[map[string]json.RawMessage](t, record.Data)))
		fields = slices.AppendSeq(append(fields, stream.CursorField), maps.Keys(stream.Query.RangeFilters))
		for _, view := range stream.Views {
			fields = append(fields, view.Fields...)
		}
		for _, field := range fields {
			if schema.Properties[field] == nil {
				t.Errorf("the schema of %s lacks %s", stream.Name, field)
			}
		}
	}
}
