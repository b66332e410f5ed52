package ingest

import (
	"slices"
	"sync"
	"time"

	"pdpp/internal/store/vault"
)

// A batch is committed when it is this large or this old.
const (
	batchRecords = 10_000
	batchBytes   = 6 << 20
	batchDelay   = 200 * time.Millisecond
)

// firstBatchRecords is smaller, so that the store has work while the rest of a
// request of a few thousand records is parsed.
const firstBatchRecords = 1_500

// batchesAtOnce bounds the memory of all ingests and runs together: the rest wait
// their turn. A batch holds its place from its first record to its commit, so a
// slow client holds none for longer than batchDelay.
var batchesAtOnce = make(chan struct{}, 6)

// Batcher gathers changes and commits them in order, on another goroutine, so
// that parsing goes on meanwhile. It holds two batches at most. After a commit
// fails it commits nothing more.
type Batcher struct {
	commit func([]vault.Change) error

	mu      sync.Mutex
	pending []vault.Change
	bytes   int
	// full is the number of records that fills the pending batch.
	full  int
	timer *time.Timer
	// inFlight delivers the result of the commit under way, if there is one.
	inFlight chan error
	err      error
}

// NewBatcher returns a batcher, which its user must end with Flush.
func NewBatcher(commit func([]vault.Change) error) *Batcher {
	return &Batcher{commit: commit, full: firstBatchRecords}
}

// Add queues a change. It returns the error of an earlier commit, once known.
func (b *Batcher) Add(change vault.Change) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return b.err
	}
	if len(b.pending) == 0 {
		batchesAtOnce <- struct{}{}
	}
	if len(b.pending) == cap(b.pending) {
		b.pending = slices.Grow(b.pending, 3*len(b.pending)) // append's own steps copy a large batch many times
	}
	b.pending = append(b.pending, change)
	b.bytes += len(change.Key) + len(change.Data)
	if len(b.pending) >= b.full || b.bytes >= batchBytes {
		b.handOver()
	} else if b.timer == nil {
		b.timer = time.AfterFunc(batchDelay, func() {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.handOver()
		})
	}
	return b.err
}

// Flush returns once everything added is durable, or has failed to be.
func (b *Batcher) Flush() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.handOver()
	b.await()
	return b.err
}

func (b *Batcher) handOver() {
	if b.timer != nil {
		b.timer.Stop()
		b.timer = nil
	}
	b.await()
	batch := b.pending
	b.pending, b.bytes, b.full = nil, 0, batchRecords
	if len(batch) == 0 {
		return
	}
	if b.err != nil {
		<-batchesAtOnce
		return
	}
	done := make(chan error, 1)
	b.inFlight = done
	go func() {
		defer func() { <-batchesAtOnce }()
		done <- b.commit(batch)
	}()
}

func (b *Batcher) await() {
	if b.inFlight != nil {
		b.err, b.inFlight = <-b.inFlight, nil
	}
}
