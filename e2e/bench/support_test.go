// The benchmarks drive the real daemon. Each measures once, whatever b.N is, and
// reports its figure beside a baseline from the same run; see docs/reference/performance.md.
package bench_test

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

var shrink = flag.Int("shrink", 1, "divide every size by this, to try the benchmarks quickly")

func scaled(n int) int { return max(n / *shrink, 1) }

const (
	stream    = "notes"
	batchSize = 5_000
	manifest  = `{"connector_key":"notes","display_name":"Notes","streams":[{"name":"notes","primary_key":["id"],"cursor_field":"at",
		"consent_time_field":"at","schema":{"type":"object","properties":{"id":{"type":"string"},"at":{"type":"string","format":"date-time"},
		"subject":{"type":"string"},"text":{"type":"string"}}}}]}`
)

// rig is a daemon with the ingest-only connector "notes", and a bearer on TCP.
type rig struct {
	*testenv.Daemon
	b   *testing.B
	api *client.Client
}

func newRig(b *testing.B) *rig {
	d := testenv.Start(b, testenv.Options{})
	Must(d.Client().InstallConnector(b.Context(), api.InstallConnector{Manifest: []byte(manifest)}))
	return &rig{Daemon: d, b: b, api: d.BearerClient()}
}

func (r *rig) connect() string {
	return Must(r.api.AddConnection(r.b.Context(), api.NewConnection{ConnectorID: "notes"})).ConnectionID
}

func (r *rig) connectMany(n int) []string {
	ids := make([]string, n)
	var group errgroup.Group
	group.SetLimit(4)
	for i := range ids {
		group.Go(func() error {
			ids[i] = r.connect()
			return nil
		})
	}
	Check(group.Wait())
	return ids
}

// ingest sends one request per batch.
func (r *rig) ingest(id string, batches [][]byte) {
	for _, batch := range batches {
		result := Must(r.api.Ingest(r.b.Context(), api.IngestTarget{ConnectionID: id}, stream, bytes.NewReader(batch)))
		if lines := int64(bytes.Count(batch, []byte("\n"))); result.RecordsChanged != lines {
			r.b.Errorf("stored %d of %d records", result.RecordsChanged, lines)
		}
	}
}

// filled returns a new connection that holds the batches, and has indexed them.
func (r *rig) filled(batches [][]byte) string {
	id := r.connect()
	r.ingest(id, batches)
	return r.awaitIndex(id)
}

// notes returns n records of about 500 bytes as batches of NDJSON. Their keys
// and their times are both in random order, which is the indexes' worst case.
func notes(n int) (batches [][]byte) {
	random := newAuthor(uint64(n))
	for ; n > 0; n -= batchSize {
		batch := make([]byte, 0, 560*min(n, batchSize))
		for range min(n, batchSize) {
			key, at := fmt.Sprintf("%016x", random.Uint64()), time.Unix(1e9+random.Int64N(7e8), 0).UTC()
			batch = fmt.Appendf(batch, `{"key":%q,"data":{"id":%q,"at":%q,"subject":"Order %d","text":%q}}`+"\n", key, key, at.Format(time.RFC3339), random.IntN(1e9), random.text(72))
		}
		batches = append(batches, batch)
	}
	return batches
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

// timings are the times of repeated work.
type timings []time.Duration

func repeat(n int, trial func() time.Duration) (all timings) {
	for range n {
		all = append(all, trial())
	}
	return all
}

func (t timings) median() time.Duration { return t.percentile(50) }

func (t timings) percentile(p float64) time.Duration {
	return slices.Sorted(slices.Values(t))[int(math.Ceil(p/100*float64(len(t))))-1]
}

// target is a bound on a figure, or on its ratio to a baseline.
type target struct{ low, high float64 }

func atMost(limit float64) target  { return target{high: limit} }
func atLeast(limit float64) target { return target{low: limit} }

func (t target) verdict(value float64) string {
	if t == (target{}) {
		return "no target"
	}
	bound, met := fmt.Sprintf("at most %g", t.high), value <= t.high
	if t.high == 0 {
		bound, met = fmt.Sprintf("at least %g", t.low), value >= t.low
	}
	if !met {
		return "target " + bound + ": MISSED"
	}
	return "target " + bound + ": met"
}

// compare reports a figure, its baseline and their ratio.
func compare(b *testing.B, unit string, figure, baseline float64, want target) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(figure, unit)
	b.ReportMetric(baseline, "baseline-"+unit)
	b.ReportMetric(figure/baseline, "ratio")
	b.Logf("ratio %.2f, %s", figure/baseline, want.verdict(figure/baseline))
}

func compareTimes(b *testing.B, figure, baseline time.Duration, want target) {
	compare(b, "ms", figure.Seconds()*1e3, baseline.Seconds()*1e3, want)
}

// bound reports a figure whose target is absolute.
func bound(b *testing.B, unit string, figure float64, want target) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(figure, unit)
	b.Logf("%.1f %s, %s", figure, unit, want.verdict(figure))
}
