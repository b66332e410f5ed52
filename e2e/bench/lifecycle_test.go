package bench_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// deletion is a delete's time to answer. It returns once the disk has the space back.
func (r *rig) deletion(id string, records int) time.Duration {
	before := r.freeBytes()
	var out api.Deletion
	took := timed(func() { out = Must(r.api.DeleteConnection(r.b.Context(), id, api.DeleteOptions{})) })
	if out.DeletedRecordCount != int64(records) {
		r.b.Errorf("deleted %d of %d records", out.DeletedRecordCount, records)
	}
	// A small store's space would be lost among the machine's other writes.
	if sure := out.BytesFreed * 9 / 10; sure > 100e6 {
		testenv.Eventually(r.b, "the space to come back", func() bool { return r.freeBytes()-before >= sure })
	}
	return took
}

func (r *rig) freeBytes() int64 {
	var disk syscall.Statfs_t
	Check(syscall.Statfs(string(r.Home), &disk))
	return int64(disk.Bfree * uint64(disk.Bsize))
}

// BenchmarkDeleteMillionAgainstThousand deletes imported mail with its originals. The million have 50,000 attachments.
func BenchmarkDeleteMillionAgainstThousand(b *testing.B) {
	r := newRig(b)
	trials := func(count, messages, attachEvery int) time.Duration {
		path, _ := r.mailbox(1, messages, attachEvery)
		return repeat(count, func() time.Duration {
			id := r.awaitIndex(r.importMail(path, messages, true))
			time.Sleep(200 * time.Millisecond)
			return r.deletion(id, messages)
		}).median()
	}
	compareTimes(b, trials(3, scaled(1_000_000), 20), trials(21, scaled(1_000), 0), atMost(1.5))
}

func BenchmarkSiblingReadDuringDelete(b *testing.B) {
	r := newRig(b)
	records := scaled(1_000_000)
	batches, sibling, reader := notes(records), r.filled(notes(1_000)), r.BearerClient()
	read := func() time.Duration {
		return timed(func() { Must(reader.Records(b.Context(), sibling, api.RecordFilter{Page: api.Page{Limit: 25}})) })
	}
	var idle, during timings
	for range 3 {
		doomed := r.filled(batches)
		idle = append(idle, repeat(1_000, read)...)
		var done atomic.Bool
		go func() {
			defer done.Store(true)
			r.deletion(doomed, records)
		}()
		for !done.Load() {
			during = append(during, read())
		}
	}
	compareTimes(b, during.percentile(99), idle.percentile(99), atMost(3))
	b.ReportMetric(during.percentile(100).Seconds()*1e3, "longest-ms")
	b.ReportMetric(float64(len(during)), "reads")
}

func BenchmarkRevokeDuringImport(b *testing.B) {
	const trials = 101
	r := newRig(b)
	ids, random := r.connectMany(2*trials), rand.New(rand.NewPCG(1, 2))
	revoke := func() time.Duration {
		// The pause spreads the revokes over every phase of the import's batches.
		time.Sleep(time.Duration(random.Int64N(int64(40 * time.Millisecond))))
		id := ids[0]
		ids = ids[1:]
		return timed(func() { Must(r.api.RevokeConnection(b.Context(), id, api.RevokeOptions{})) })
	}
	idle := repeat(trials, revoke)

	batches, importer := notes(scaled(1_000_000)), r.BearerClient()
	ctx, stop := context.WithCancel(b.Context())
	var importing sync.WaitGroup
	importing.Go(func() {
		for ctx.Err() == nil {
			target := api.IngestTarget{ConnectionID: r.connect()}
			for i := 0; i < len(batches) && ctx.Err() == nil; i++ {
				Must(importer.Ingest(b.Context(), target, stream, bytes.NewReader(batches[i])))
			}
		}
	})
	busy := repeat(trials, revoke)
	stop()
	importing.Wait()
	compareTimes(b, busy.median(), idle.median(), atMost(5))
}
