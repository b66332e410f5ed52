package keyindex

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"pdpp/internal/base/radix"
	"pdpp/internal/store/recordlog"
)

// Memtable indexes, in memory, the entries of the logs past Info.Flushed.
type Memtable struct {
	Items
	// budget counts the bytes of all the memtables of a pool.
	budget *atomic.Int64
	// latest says where in records each key last is.
	latest map[Hash]int32
	// flushing, if not nil, is making a segment of the first items.
	flushing *flush

	sortMu sync.Mutex
	// sorted holds the others that are live; nil until a reader needs it.
	sorted []Item
}

// Items are in the order added. They are only appended to, so a copy is a snapshot.
type Items struct {
	// Records holds the items of record keys, and others the rest.
	Records, others []Item
	bytes           int64
	// room is where the next keys go.
	room []byte
}

// A memtable becomes a segment at maxMemtableRecords, or sooner if it or all memtables together
// take too much memory.
const (
	MaxMemtableRecords   = 32 << 10
	maxMemtableBytes     = 8 << 20
	maxAllMemtablesBytes = 16 << 20
	// ItemBytes is about what an item takes beside its key.
	ItemBytes    = 56
	keyRoomBytes = 64 << 10
)

// NewMemtable returns an empty memtable, whose bytes count in budget.
func NewMemtable(budget *atomic.Int64) *Memtable { return &Memtable{budget: budget} }

// NewItems makes room for the items of that many entries.
func NewItems(entries int) Items {
	return Items{Records: make([]Item, 0, entries), others: make([]Item, 0, entries)}
}

// Len returns the number of entries that have items here.
func (t *Items) Len() int { return len(t.Records) }

// Find returns the latest item of a record's key, which may be dead.
func (t *Memtable) Find(hash Hash) (Item, bool) {
	i, ok := t.latest[hash]
	if !ok {
		return Item{}, false
	}
	return t.Records[i], true
}

// Add appends the items of an entry.
func (t *Items) Add(log uint32, hash Hash, e *recordlog.Entry) {
	if need := 64 + len(e.Key) + len(e.Order); cap(t.room)-len(t.room) < need {
		t.room = make([]byte, 0, max(need, min(int(t.bytes), keyRoomBytes)))
	}
	t.room = EachItem(t.room, log, hash, e, func(it Item) {
		t.bytes += int64(len(it.Key) + ItemBytes)
		if it.Key[0] == recordItem {
			t.Records = append(t.Records, it)
		} else {
			t.others = append(t.others, it)
		}
	})
}

// Full reports whether there are enough for a segment.
func (t *Items) Full() bool {
	return len(t.Records) >= MaxMemtableRecords || t.bytes >= maxMemtableBytes
}

// Extend adds the items of a commit.
func (t *Memtable) Extend(more Items) {
	if t.latest == nil {
		t.latest = make(map[Hash]int32, len(more.Records))
	}
	for i, it := range more.Records {
		t.latest[Hash(it.Key[1:])] = int32(len(t.Records) + i)
	}
	t.Records, t.others = appendDoubling(t.Records, more.Records), appendDoubling(t.others, more.others)
	t.bytes, t.sorted = t.bytes+more.bytes, nil
	t.budget.Add(more.bytes)
}

// appendDoubling is append, whose own steps would copy a large memtable many times.
func appendDoubling(items, more []Item) []Item {
	if cap(items)-len(items) < len(more) {
		items = slices.Grow(items, len(items)+len(more))
	}
	return append(items, more...)
}

// Drop removes the items of a flush that has committed.
func (t *Memtable) Drop(committed *flush) {
	first := committed.items
	rest := Items{Records: t.Records[len(first.Records):], others: t.others[len(first.others):], bytes: t.bytes - first.bytes}
	t.Reset()
	t.Extend(rest)
}

// Reset empties the memtable, once any flush has ended.
func (t *Memtable) Reset() {
	t.AwaitFlush()
	t.budget.Add(-t.bytes)
	t.Items, t.latest, t.flushing, t.sorted = Items{}, nil, nil, nil
}

// Overdue reports whether writers must wait for the memtable to become a segment.
func (t *Memtable) Overdue() bool {
	return len(t.Records) >= 2*MaxMemtableRecords || t.bytes >= maxMemtableBytes*3/2 || t.Crowded()
}

// Crowded reports whether the memtable must make room for those of other stores.
func (t *Memtable) Crowded() bool {
	return t.bytes > keyRoomBytes && t.budget.Load() > maxAllMemtablesBytes
}

// InOrder returns the live items other than those of record keys, sorted.
func (t *Memtable) InOrder(dead recordlog.SeqSet) []Item {
	t.sortMu.Lock()
	defer t.sortMu.Unlock()
	if t.sorted == nil {
		t.sorted = sortItems(t.others, dead)
	}
	return t.sorted
}

// sortItems returns the live items in order. It sorts by the eight bytes that follow
// what all keys share, which decide nearly every comparison without reading a key.
func sortItems(items []Item, dead recordlog.SeqSet) []Item {
	if len(items) == 0 {
		return nil
	}
	shared := items[0].Key
	for _, it := range items {
		for !bytes.HasPrefix(it.Key, shared) {
			shared = shared[:len(shared)-1]
		}
	}
	ranks := make([]radix.Rank, 0, len(items))
	for i, it := range items {
		var start [8]byte
		copy(start[:], it.Key[len(shared):])
		if !dead.Has(it.Seq) {
			ranks = append(ranks, radix.Rank{Start: binary.BigEndian.Uint64(start[:]), Index: i})
		}
	}
	radix.Sort(ranks, func(a, b radix.Rank) int { return CompareItems(items[a.Index], items[b.Index]) })
	sorted := make([]Item, len(ranks))
	for i, r := range ranks {
		sorted[i] = items[r.Index]
	}
	return sorted
}
