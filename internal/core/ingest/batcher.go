package ingest

import (
	"bytes"
	"sync"
	"time"

	"pdpp/internal/store/recordlog"
)

// A batch is committed when it is this large or this old.
const (
	batchRecords = 10_000
	batchBytes   = 4 << 20
	batchDelay   = 200 * time.Millisecond
)

// The first batches go as soon as the store is free and they have this many records, doubled
// each time, so that it has work while the rest of a request of a few thousand is parsed.
const firstBatchRecords = 600

// batchesAtOnce bounds the memory of all ingests and runs together: the rest wait
// their turn. A batch holds its place from its first record to its commit, so a
// slow client holds none for longer than batchDelay.
var batchesAtOnce = make(chan struct{}, 4)

// Batcher gathers changes and commits them in order, on another goroutine, so
// that parsing goes on meanwhile. It holds two batches at most. After a commit
// fails it commits nothing more.
type Batcher struct {
	commit func([]recordlog.Change) error

	mu sync.Mutex
	// pending is nil until it has a change.
	pending *batch
	// enough is the number of records that are worth a commit if none is under way.
	enough int
	timer  *time.Timer
	// inFlight delivers the result of the commit under way, if there is one.
	inFlight chan error
	err      error
}

// batch holds its changes' data too. Using its parts again spares most of an ingest's garbage.
type batch struct {
	changes []recordlog.Change
	bytes   int
	// room is what is left of the last of the slabs.
	slabs []*slab
	room  []byte
}

type slab [256 << 10]byte

var (
	spareBatches = sync.Pool{New: func() any { return new(batch) }}
	spareSlabs   = sync.Pool{New: func() any { return new(slab) }}
)

func (b *batch) add(change recordlog.Change) {
	change.Data = b.keep(change.Data)
	b.changes, b.bytes = append(b.changes, change), b.bytes+len(change.Key)+len(change.Data)
}

func (b *batch) keep(data []byte) []byte {
	if len(data) > len(slab{})/8 {
		return bytes.Clone(data)
	}
	if len(data) > len(b.room) {
		fresh := spareSlabs.Get().(*slab)
		b.slabs, b.room = append(b.slabs, fresh), fresh[:]
	}
	n := copy(b.room, data)
	data, b.room = b.room[:n:n], b.room[n:]
	return data
}

// end gives up the batch's place.
func (b *batch) end() {
	for _, used := range b.slabs {
		spareSlabs.Put(used)
	}
	clear(b.changes)
	*b = batch{changes: b.changes[:0]}
	spareBatches.Put(b)
	<-batchesAtOnce
}

// NewBatcher returns a batcher, which its user must end with Flush. commit must keep nothing of the changes' data.
func NewBatcher(commit func([]recordlog.Change) error) *Batcher {
	return &Batcher{commit: commit, enough: firstBatchRecords}
}

// Add queues a copy of a change. It returns the error of an earlier commit, once known.
func (b *Batcher) Add(change recordlog.Change) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return b.err
	}
	if b.pending == nil {
		batchesAtOnce <- struct{}{}
		b.pending = spareBatches.Get().(*batch)
	}
	b.pending.add(change)
	if records := len(b.pending.changes); records >= batchRecords || b.pending.bytes >= batchBytes || records >= b.enough && b.idle() {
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
	full := b.pending
	b.pending, b.enough = nil, min(2*b.enough, batchRecords)
	if full == nil {
		return
	}
	if b.err != nil {
		full.end()
		return
	}
	done := make(chan error, 1)
	b.inFlight = done
	go func() {
		err := b.commit(full.changes)
		full.end()
		done <- err
	}()
}

func (b *Batcher) idle() bool { return b.inFlight == nil || len(b.inFlight) > 0 }

func (b *Batcher) await() {
	if b.inFlight != nil {
		b.err, b.inFlight = <-b.inFlight, nil
	}
}
