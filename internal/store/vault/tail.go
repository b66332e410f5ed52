package vault

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"pdpp/internal/base/radix"
)

// tail indexes, in memory, the entries of the logs past logInfo.Indexed.
type tail struct {
	tailItems
	// latest says where in records each key last is.
	latest map[keyHash]int32
	// folding, if not nil, is making a run of the first items.
	folding *fold

	sortMu sync.Mutex
	// sorted holds the others that are live; nil until a reader needs it.
	sorted []item
}

// tailItems are in the order added. They are only appended to, so a copy is a snapshot.
type tailItems struct {
	// records holds the items of record keys, and others the rest.
	records, others []item
	bytes           int64
	// room is where the next keys go.
	room []byte
}

// A tail becomes a run at maxTailRecords, or sooner if it or all tails together
// take too much memory.
const (
	maxTailRecords   = 32 << 10
	maxTailBytes     = 8 << 20
	maxAllTailsBytes = 32 << 20
	// tailItemBytes is about what an item takes beside its key.
	tailItemBytes = 56
	tailRoomBytes = 64 << 10
)

var allTailsBytes atomic.Int64

// itemsOf returns the items of the entries that a batch writes.
func itemsOf(entries []pending) tailItems {
	t := tailItems{records: make([]item, 0, len(entries)), others: make([]item, 0, len(entries))}
	for i := range entries {
		if p := &entries[i]; !p.superseded {
			t.add(p.log, p.hash, &p.Entry)
		}
	}
	return t
}

func (t *tailItems) add(log uint32, hash keyHash, e *Entry) {
	if need := 64 + len(e.Key) + len(e.Order); cap(t.room)-len(t.room) < need {
		t.room = make([]byte, 0, max(need, min(int(t.bytes), tailRoomBytes)))
	}
	t.room = eachItem(t.room, log, hash, e, func(it item) {
		t.bytes += int64(len(it.key) + tailItemBytes)
		if it.key[0] == recordItem {
			t.records = append(t.records, it)
		} else {
			t.others = append(t.others, it)
		}
	})
}

// full reports whether there are enough for a run.
func (t *tailItems) full() bool { return len(t.records) >= maxTailRecords || t.bytes >= maxTailBytes }

func (t *tail) extend(more tailItems) {
	if t.latest == nil {
		t.latest = make(map[keyHash]int32, len(more.records))
	}
	for i, it := range more.records {
		t.latest[keyHash(it.key[1:])] = int32(len(t.records) + i)
	}
	t.records, t.others = appendDoubling(t.records, more.records), appendDoubling(t.others, more.others)
	t.bytes, t.sorted = t.bytes+more.bytes, nil
	allTailsBytes.Add(more.bytes)
}

// appendDoubling is append, whose own steps would copy a large tail many times.
func appendDoubling(items, more []item) []item {
	if cap(items)-len(items) < len(more) {
		items = slices.Grow(items, len(items)+len(more))
	}
	return append(items, more...)
}

// drop removes the items of a snapshot.
func (t *tail) drop(first tailItems) {
	rest := tailItems{records: t.records[len(first.records):], others: t.others[len(first.others):], bytes: t.bytes - first.bytes}
	t.reset()
	t.extend(rest)
}

func (t *tail) reset() {
	if t.folding != nil {
		<-t.folding.done
	}
	allTailsBytes.Add(-t.bytes)
	t.tailItems, t.latest, t.folding, t.sorted = tailItems{}, nil, nil, nil
}

// overdue reports whether writers must wait for the tail to become a run.
func (t *tail) overdue() bool {
	return len(t.records) >= 2*maxTailRecords || t.bytes >= maxTailBytes*3/2 || t.crowded()
}

// crowded reports whether the tail must make room for those of other stores.
func (t *tail) crowded() bool {
	return t.bytes > tailRoomBytes && allTailsBytes.Load() > maxAllTailsBytes
}

func (t *tail) inOrder(dead seqSet) []item {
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
