package vault

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"pdpp/internal/base/radix"
)

// memtable indexes, in memory, the entries of the logs past logInfo.Indexed.
type memtable struct {
	memItems
	// budget counts the bytes of all the memtables of a pool.
	budget *atomic.Int64
	// latest says where in records each key last is.
	latest map[keyHash]int32
	// flushing, if not nil, is making a run of the first items.
	flushing *flush

	sortMu sync.Mutex
	// sorted holds the others that are live; nil until a reader needs it.
	sorted []item
}

// memItems are in the order added. They are only appended to, so a copy is a snapshot.
type memItems struct {
	// records holds the items of record keys, and others the rest.
	records, others []item
	bytes           int64
	// room is where the next keys go.
	room []byte
}

// A tail becomes a run at maxMemtableRecords, or sooner if it or all tails together
// take too much memory.
const (
	maxMemtableRecords   = 32 << 10
	maxMemtableBytes     = 8 << 20
	maxAllMemtablesBytes = 32 << 20
	// itemBytes is about what an item takes beside its key.
	itemBytes    = 56
	keyRoomBytes = 64 << 10
)

// newMemtable returns an empty memtable, whose bytes count in budget.
func newMemtable(budget *atomic.Int64) *memtable { return &memtable{budget: budget} }

// newItems makes room for the items of that many entries.
func newItems(entries int) memItems {
	return memItems{records: make([]item, 0, entries), others: make([]item, 0, entries)}
}

// len returns the number of entries that have items here.
func (t *memItems) len() int { return len(t.records) }

// find returns the latest item of a record's key, which may be dead.
func (t *memtable) find(hash keyHash) (item, bool) {
	i, ok := t.latest[hash]
	if !ok {
		return item{}, false
	}
	return t.records[i], true
}

func (t *memItems) add(log uint32, hash keyHash, e *Entry) {
	if need := 64 + len(e.Key) + len(e.Order); cap(t.room)-len(t.room) < need {
		t.room = make([]byte, 0, max(need, min(int(t.bytes), keyRoomBytes)))
	}
	t.room = eachItem(t.room, log, hash, e, func(it item) {
		t.bytes += int64(len(it.key) + itemBytes)
		if it.key[0] == recordItem {
			t.records = append(t.records, it)
		} else {
			t.others = append(t.others, it)
		}
	})
}

// full reports whether there are enough for a run.
func (t *memItems) full() bool {
	return len(t.records) >= maxMemtableRecords || t.bytes >= maxMemtableBytes
}

func (t *memtable) extend(more memItems) {
	if t.latest == nil {
		t.latest = make(map[keyHash]int32, len(more.records))
	}
	for i, it := range more.records {
		t.latest[keyHash(it.key[1:])] = int32(len(t.records) + i)
	}
	t.records, t.others = appendDoubling(t.records, more.records), appendDoubling(t.others, more.others)
	t.bytes, t.sorted = t.bytes+more.bytes, nil
	t.budget.Add(more.bytes)
}

// appendDoubling is append, whose own steps would copy a large tail many times.
func appendDoubling(items, more []item) []item {
	if cap(items)-len(items) < len(more) {
		items = slices.Grow(items, len(items)+len(more))
	}
	return append(items, more...)
}

// drop removes the items of a flush that has committed.
func (t *memtable) drop(committed *flush) {
	first := committed.items
	rest := memItems{records: t.records[len(first.records):], others: t.others[len(first.others):], bytes: t.bytes - first.bytes}
	t.reset()
	t.extend(rest)
}

func (t *memtable) reset() {
	t.awaitFlush()
	t.budget.Add(-t.bytes)
	t.memItems, t.latest, t.flushing, t.sorted = memItems{}, nil, nil, nil
}

// overdue reports whether writers must wait for the tail to become a run.
func (t *memtable) overdue() bool {
	return len(t.records) >= 2*maxMemtableRecords || t.bytes >= maxMemtableBytes*3/2 || t.crowded()
}

// crowded reports whether the tail must make room for those of other stores.
func (t *memtable) crowded() bool {
	return t.bytes > keyRoomBytes && t.budget.Load() > maxAllMemtablesBytes
}

func (t *memtable) inOrder(dead seqSet) []item {
	t.sortMu.Lock()
	defer t.sortMu.Unlock()
	if t.sorted == nil {
		t.sorted = sortItems(t.others, dead)
	}
	return t.sorted
}

// sortItems returns the live items in order. It sorts by the eight bytes that follow
// what all keys share, which settle nearly every comparison without reading a key.
func sortItems(items []item, dead seqSet) []item {
	if len(items) == 0 {
		return nil
	}
	shared := items[0].key
	for _, it := range items {
		for !bytes.HasPrefix(it.key, shared) {
			shared = shared[:len(shared)-1]
		}
	}
	ranks := make([]radix.Rank, 0, len(items))
	for i, it := range items {
		var start [8]byte
		copy(start[:], it.key[len(shared):])
		if !dead.has(it.seq) {
			ranks = append(ranks, radix.Rank{Start: binary.BigEndian.Uint64(start[:]), Index: i})
		}
	}
	radix.Sort(ranks, func(a, b radix.Rank) int { return compareItems(items[a.Index], items[b.Index]) })
	sorted := make([]item, len(ranks))
	for i, r := range ranks {
		sorted[i] = items[r.Index]
	}
	return sorted
}
