package bench_test

import (
	"path/filepath"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func BenchmarkImportWithAttachmentsAgainstWithout(b *testing.B) {
	r, messages := newRig(b), scaled(10_000)
	path, _ := r.mailbox(1, messages, 2)
	trial := func(attachments bool) time.Duration {
		var id string
		took := timed(func() { id = r.importMail(path, messages, attachments) })
		if blobs := Must(r.api.DeleteConnection(b.Context(), r.awaitIndex(id), api.DeleteOptions{})).DeletedBlobCount; attachments && blobs != int64(messages+1)/2 {
			b.Fatalf("stored %d attachments", blobs)
		}
		time.Sleep(time.Second) // the disk gets the space back
		return took
	}
	var with, without timings
	for range 5 {
		with, without = append(with, trial(true)), append(without, trial(false))
	}
	compareTimes(b, with.median(), without.median(), atMost(2))
}

func BenchmarkImportZipAgainstBareMailbox(b *testing.B) {
	r, messages := newRig(b), scaled(30_000)
	bare, _ := r.mailbox(1, messages, 20)
	archive := r.takeout(1, messages, 20)
	trial := func(path string) time.Duration {
		var id string
		took := timed(func() { id = r.importMail(path, messages, true) })
		r.awaitIndex(id)
		return took
	}
	var zipped, plain timings
	for range 5 {
		zipped, plain = append(zipped, trial(archive)), append(plain, trial(bare))
	}
	compareTimes(b, zipped.median(), plain.median(), atMost(1.5))
}

// BenchmarkSizeOnDisk counts allocated blocks. The index's part is the pages of its bucket. The targets are
// for the records alone. These messages are nearly all text, so their originals hold everything a second time.
func BenchmarkSizeOnDisk(b *testing.B) {
	r, messages := newRig(b), scaled(100_000)
	path, mbox := r.mailbox(1, messages, 0)
	id := r.awaitIndex(r.importMail(path, messages, false))
	whole := r.awaitIndex(r.importMail(path, messages, true))
	r.Restart()
	withOriginals := float64(Must(r.BearerClient().Connection(b.Context(), whole)).SizeBytes)
	total := float64(Must(r.BearerClient().Connection(b.Context(), id)).SizeBytes)
	r.Stop()
	db := Must(bolt.Open(filepath.Join(r.Home.Connections(), id, "data.db"), 0o600, &bolt.Options{ReadOnly: true}))
	defer db.Close()
	var index float64
	Check(db.View(func(tx *bolt.Tx) error {
		stats := tx.Bucket([]byte("search")).Stats()
		index = float64(stats.BranchAlloc + stats.LeafAlloc)
		return nil
	}))
	b.Run("store", func(b *testing.B) { compare(b, "MB", (total-index)/1e6, float64(mbox)/1e6, atMost(0.55)) })
	b.Run("index", func(b *testing.B) { compare(b, "MB", index/1e6, float64(mbox)/1e6, atMost(0.2)) })
	b.Run("both", func(b *testing.B) { compare(b, "MB", total/1e6, float64(mbox)/1e6, atMost(0.75)) })
	b.Run("with-originals", func(b *testing.B) { compare(b, "MB", withOriginals/1e6, float64(mbox)/1e6, target{}) })
}
