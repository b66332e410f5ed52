package bench_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// reader returns the client of a grant on all the fields of a connection.
func (r *rig) reader(id string, times api.TimeRange) *client.Client {
	grant := must(r.api.CreateGrant(r.b.Context(), api.NewGrant{
		ClientName: "bench", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{{Name: stream, TimeRange: times}},
	}))
	c := client.New(client.Options{URL: r.URL, Token: grant.Token})
	r.b.Cleanup(c.Close)
	return c
}

// BenchmarkFirstPage times a grant's first page of 25 from a million records
// against one from a thousand, the audit event's commit included. "reopened" is
// the first request after the store was closed.
func BenchmarkFirstPage(b *testing.B) {
	r := newRig(b)
	large, small := r.filled(notes(scaled(1_000_000))), r.filled(notes(1_000))
	firstPage := func(c *client.Client) time.Duration {
		return timed(func() {
			if page := must(c.StreamRecords(b.Context(), stream, api.RecordQuery{})); len(page.Data) != 25 {
				b.Fatalf("the page has %d records", len(page.Data))
			}
		})
	}
	// The two alternate, so that both meet the same disk and the same load.
	alternate := func(b *testing.B, trials int, times api.TimeRange, before func()) {
		var fromLarge, fromSmall timings
		for range trials {
			before()
			ofLarge, ofSmall := r.reader(large, times), r.reader(small, times)
			must(ofLarge.Health(b.Context()))
			must(ofSmall.Health(b.Context()))
			fromLarge, fromSmall = append(fromLarge, firstPage(ofLarge)), append(fromSmall, firstPage(ofSmall))
		}
		compareTimes(b, fromLarge.median(), fromSmall.median(), atMost(2))
	}
	b.Run("open", func(b *testing.B) { alternate(b, 101, api.TimeRange{}, func() {}) })
	b.Run("time-range", func(b *testing.B) { alternate(b, 101, api.TimeRange{Until: new(time.Unix(12e8, 0))}, func() {}) })
	b.Run("reopened", func(b *testing.B) {
		alternate(b, 9, api.TimeRange{}, func() {
			r.Restart()
			r.api = r.BearerClient()
		})
	})
}

// BenchmarkSearch looks for a word that only the oldest record holds, so that
// every record is read. An export of the same records is the baseline.
func BenchmarkSearch(b *testing.B) {
	r, count := newRig(b), scaled(1_000_000)
	batches := notes(count)
	id := r.filled(append(batches, []byte(`{"key":"oldest","data":{"id":"oldest","at":"1999-01-01T00:00:00Z","text":"A heron"}}`+"\n")))
	size := 0
	for _, batch := range batches {
		for line := range bytes.Lines(batch) {
			_, data, _ := strings.Cut(string(line), `"data":`)
			size += len(data) - len("}\n")
		}
	}
	search := repeat(3, func() time.Duration {
		return timed(func() {
			if page := must(r.api.Search(b.Context(), api.SearchQuery{Text: "heron"})); len(page.Data) != 1 {
				b.Fatalf("%d records matched", len(page.Data))
			}
		})
	}).median()
	export := repeat(3, func() time.Duration {
		return timed(func() { must(r.api.Export(b.Context(), id, api.ExportOptions{}, io.Discard)) })
	}).median()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(count)/search.Seconds(), "records/s")
	b.ReportMetric(float64(size)/1e6/search.Seconds(), "MB/s")
	b.ReportMetric(float64(count)/export.Seconds(), "export-records/s")
}
