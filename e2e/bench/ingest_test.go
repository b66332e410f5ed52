package bench_test

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	. "pdpp/internal/testenv/must"
)

func rate(records int, took time.Duration) float64 { return float64(records) / took.Seconds() }

// ingestTime includes no start-up and no generating of records.
func ingestTime(b *testing.B, batches [][]byte) time.Duration {
	r := newRig(b)
	defer r.Stop()
	id := r.connect()
	return timed(func() { r.ingest(id, batches) })
}

// bareAppendTime is the most that the store could do: the same lines, unparsed
// and unindexed, appended with one synced transaction per batch.
func bareAppendTime(b *testing.B, batches [][]byte) time.Duration {
	db := Must(bolt.Open(filepath.Join(b.TempDir(), "bare.db"), 0o600, nil))
	defer db.Close()
	return timed(func() {
		for _, batch := range batches {
			Check(db.Update(func(tx *bolt.Tx) error {
				log := Must(tx.CreateBucketIfNotExists([]byte("log")))
				log.FillPercent = 1
				for line := range bytes.Lines(batch) {
					Check(log.Put(binary.BigEndian.AppendUint64(nil, Must(log.NextSequence())), line))
				}
				return nil
			}))
		}
	})
}

func BenchmarkIngestAgainstBareAppends(b *testing.B) {
	n := scaled(100_000)
	batches := notes(n)
	var ours, bare timings
	for range 5 {
		ours, bare = append(ours, ingestTime(b, batches)), append(bare, bareAppendTime(b, batches))
	}
	compare(b, "records/s", rate(n, ours.median()), rate(n, bare.median()), atLeast(0.3))
}

func BenchmarkIngestMillionAgainstHundredThousand(b *testing.B) {
	few, many := scaled(100_000), scaled(1_000_000)
	small, large := notes(few), notes(many)
	baseline := repeat(5, func() time.Duration { return ingestTime(b, small) })
	figure := repeat(3, func() time.Duration { return ingestTime(b, large) })
	compare(b, "records/s", rate(many, figure.median()), rate(few, baseline.median()), atLeast(0.9))
}
