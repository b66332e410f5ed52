package connectors_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors"
	"pdpp/internal/testenv/connectortest"
)

const inputs = "../../testdata/fixtures/inputs"

// released returns connections that hold what version 0.1.0 made of each input.
func released(t *testing.T) (byInput map[string]*connectortest.Connection, streams map[string]string) {
	lines, err := os.ReadFile(filepath.Join(inputs, "released.ndjson"))
	if err != nil {
		t.Fatal(err)
	}
	byInput, streams = map[string]*connectortest.Connection{}, map[string]string{}
	for line := range bytes.Lines(lines) {
		var stored struct {
			Input string
			connectortest.Record
		}
		if err := json.Unmarshal(line, &stored); err != nil {
			t.Fatal(err)
		}
		if byInput[stored.Input] == nil {
			byInput[stored.Input], streams[stored.Input] = &connectortest.Connection{}, stored.Stream
		}
		byInput[stored.Input].Put(stored.Stream, stored.Key, string(stored.Data))
	}
	return byInput, streams
}

func contents(t *testing.T, c *connectortest.Connection, stream string) (all []string) {
	for _, fields := range connectortest.Held[map[string]json.RawMessage](t, c, stream) {
		delete(fields, "id")
		text, err := json.Marshal(fields)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, string(text))
	}
	slices.Sort(all)
	return all
}

func TestARunAfterAnUpgradeLeavesWhatAFirstRunWould(t *testing.T) {
	byInput, streams := released(t)
	if len(byInput) < 15 {
		t.Fatalf("only %d inputs", len(byInput))
	}
	for input, upgraded := range byInput {
		stream := streams[input]
		collect := connectors.All()[map[string]string{"rows": "csv", "events": "ical", "contacts": "vcard"}[stream]].Collect
		settings := connectortest.Settings{"path": filepath.Join(inputs, input)}
		var fresh connectortest.Connection
		for _, c := range []*connectortest.Connection{&fresh, upgraded} {
			if first := c.Run(t, collect, settings); first.Err != nil {
				t.Fatalf("%s: %v", input, first.Err)
			}
			if again := c.Run(t, collect, settings); again.Err != nil || c.Changed > 0 || strings.Contains(again.Reasons(), "replaced") {
				t.Errorf("%s: a second run changed %d records: %v, %v", input, c.Changed, again.Skips, again.Err)
			}
		}
		if diff := cmp.Diff(contents(t, &fresh, stream), contents(t, upgraded, stream)); diff != "" {
			t.Errorf("%s (-fresh +upgraded):\n%s", input, diff)
		}
	}
}
