package vault

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"
)

// tail indexes, in memory, the entries of the logs past logInfo.Indexed.
type tail struct {
	records map[keyHash]tailRecord
	// others holds the items that are not of record keys, in the order added.
	others []item
	room   []byte
	bytes  int64

	sortMu sync.Mutex
	// sorted holds the others that are live; nil until a reader needs it.
	sorted []item
}

type tailRecord struct{ seq, value uint64 }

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

func (t *tail) add(log uint32, hash keyHash, e *Entry) {
	if t.records == nil {
		t.records = map[keyHash]tailRecord{}
	}
	if need := 64 + len(e.Key) + len(e.Order); cap(t.room)-len(t.room) < need {
		t.room = make([]byte, 0, max(need, min(int(t.bytes), tailRoomBytes)))
	}
	size := 0
	t.room = eachItem(t.room, log, hash, e, func(it item) {
		if size += len(it.key) + tailItemBytes; it.key[0] == recordItem {
			t.records[hash] = tailRecord{it.seq, it.value}
		} else {
			t.others = append(t.others, it)
		}
	})
	t.bytes, t.sorted = t.bytes+int64(size), nil
	allTailsBytes.Add(int64(size))
}

func (t *tail) reset() {
	allTailsBytes.Add(-t.bytes)
	t.records, t.others, t.room, t.bytes, t.sorted = nil, nil, nil, 0, nil
}

func (t *tail) due() bool {
	return len(t.records) >= maxTailRecords || t.bytes >= maxTailBytes || t.crowded()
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

// recordsInOrder returns the items of record keys.
func (t *tail) recordsInOrder(dead seqSet) []item {
	items, room := make([]item, 0, len(t.records)), make([]byte, 0, len(t.records)*(1+len(keyHash{})))
	for hash, record := range t.records {
		at := len(room)
		room = recordKey(room, hash)
		items = append(items, item{room[at:], record.seq, record.value})
	}
	return sortItems(items, dead)
}

// sortItems returns the live items in order. It sorts by their first bytes as
// numbers, which settle nearly every comparison without reading a key.
func sortItems(items []item, dead seqSet) []item {
	type rank struct {
		high, low uint64
		index     int
	}
	ranks := make([]rank, 0, len(items))
	for i, it := range items {
		var start [16]byte
		if copy(start[:], it.key); !dead.has(it.seq) {
			ranks = append(ranks, rank{binary.BigEndian.Uint64(start[:]), binary.BigEndian.Uint64(start[8:]), i})
		}
	}
	slices.SortFunc(ranks, func(a, b rank) int {
		switch {
		case a.high != b.high:
			return cmp.Compare(a.high, b.high)
		case a.low != b.low:
			return cmp.Compare(a.low, b.low)
		}
		return compareItems(items[a.index], items[b.index])
	})
	sorted := make([]item, len(ranks))
	for i, r := range ranks {
		sorted[i] = items[r.index]
	}
	return sorted
}
