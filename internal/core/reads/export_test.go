package reads_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

type writerFunc func([]byte)

func (w writerFunc) Write(p []byte) (int, error) {
	w(p)
	return len(p), nil
}

// The sizes change sharply, so that guesses at where a chunk ends are wrong both ways.
func TestALongExportHasEveryRecordInOrderEvenWhileTheyChange(t *testing.T) {
	const records = 9000
	w, ctx := newWorld(t, 1), t.Context()
	id := Must(w.owner.AddConnection(ctx, api.NewConnection{ConnectorID: "box"})).ConnectionID
	store := func(from, to, step int, subject string) {
		var lines bytes.Buffer
		for i := from; i < to; i += step {
			size := []int{20, 8000, 300}[i/1000%3]
			fmt.Fprintf(&lines, `{"key":"%d","data":{"subject":%q,"body":%q}}`+"\n", i, subject, strings.Repeat("x", size))
		}
		Must(w.owner.Ingest(ctx, api.IngestTarget{ConnectionID: id}, "notes", &lines))
	}
	export := func(meanwhile writerFunc) (keys []int64) {
		var out bytes.Buffer
		Must(w.owner.Export(ctx, id, api.ExportOptions{Stream: "notes"}, io.MultiWriter(&out, meanwhile)))
		for line := range bytes.Lines(out.Bytes()) {
			keys = append(keys, gjson.GetBytes(line, "key").Int())
		}
		return keys
	}
	store(0, records, 1, "first")
	keys := export(func([]byte) {})
	for i, key := range keys {
		if key != int64(i) {
			t.Fatalf("line %d holds record %d", i, key)
		}
	}
	if len(keys) != records {
		t.Fatalf("exported %d of %d records", len(keys), records)
	}

	writes, met := 0, map[int64]bool{}
	for _, key := range export(func([]byte) {
		if writes++; writes%40 == 0 {
			store(writes/40, records, 97, fmt.Sprint(writes))
		}
	}) {
		met[key] = true
	}
	if len(met) != records || writes < 40 {
		t.Errorf("exported %d of %d records, in %d writes", len(met), records, writes)
	}
}
