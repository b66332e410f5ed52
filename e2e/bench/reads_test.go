package bench_test

import (
	"io"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// reader returns the client of a grant on all the fields of a connection.
func (r *rig) reader(id string, times api.TimeRange) *client.Client {
	grant := Must(r.api.CreateGrant(r.b.Context(), api.NewGrant{
		ClientName: "bench", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{{Name: stream, TimeRange: times}},
	}))
	c := client.New(client.Options{URL: r.URL, Token: grant.Token})
	r.b.Cleanup(c.Close)
	return c
}

// BenchmarkFirstPage times a grant's first page of 25 from a million records
// against one from a thousand, the audit event's commit included. "reopened" is
// the first page after the daemon has started, with the store closed.
func BenchmarkFirstPage(b *testing.B) {
	r := newRig(b)
	large, small := r.filled(notes(scaled(1_000_000))), r.filled(notes(1_000))
	firstPage := func(c *client.Client) time.Duration {
		return timed(func() {
			if page := Must(c.StreamRecords(b.Context(), stream, api.RecordQuery{})); len(page.Data) != 25 {
				b.Fatalf("the page has %d records", len(page.Data))
			}
		})
	}
	// The two alternate, so that both meet the same disk and the same load.
	alternate := func(b *testing.B, trials int, times api.TimeRange, limit float64, before func()) {
		// Each has its own preparation, or the one that came first after a restart would warm the daemon for the other.
		trial := func(id string) time.Duration {
			before()
			reader := r.reader(id, times)
			Must(reader.Health(b.Context()))
			return firstPage(reader)
		}
		var fromLarge, fromSmall timings
		for range trials {
			fromLarge = append(fromLarge, trial(large))
			fromSmall = append(fromSmall, trial(small))
		}
		compareTimes(b, fromLarge.median(), fromSmall.median(), atMost(limit))
	}
	b.Run("open", func(b *testing.B) { alternate(b, 101, api.TimeRange{}, 2, func() {}) })
	b.Run("time-range", func(b *testing.B) { alternate(b, 101, api.TimeRange{Until: new(time.Unix(12e8, 0))}, 2, func() {}) })
	b.Run("reopened", func(b *testing.B) { alternate(b, 21, api.TimeRange{}, 1.5, r.reopen) })
}

func BenchmarkExport(b *testing.B) {
	r, count := newRig(b), scaled(1_000_000)
	id := r.filled(notes(count))
	export := repeat(3, func() time.Duration {
		return timed(func() { Must(r.api.Export(b.Context(), id, api.ExportOptions{}, io.Discard)) })
	}).median()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(rate(count, export), "records/s")
}
