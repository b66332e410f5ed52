package reads

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/recordlog"
)

// place is a point in the one order over many slices: by cursor field, key,
// connection and stream. It does not move when records come and go.
type place struct {
	Order      []byte `json:"o"`
	Key        string `json:"k"`
	Connection string `json:"c"`
	Stream     string `json:"s"`
}

func (p place) position() string { return string(p.Order) + p.Key }

func (p place) compareSources(q place) int {
	return cmp.Or(strings.Compare(p.Connection, q.Connection), strings.Compare(p.Stream, q.Stream))
}

// hit is a record and where it came from.
type hit struct {
	slice *grants.Slice
	entry recordlog.Entry
}

func (h hit) place() place {
	return place{Order: []byte(h.entry.Order), Key: h.entry.Key, Connection: h.slice.Connection.ID, Stream: h.slice.Name}
}

// envelopeBytes is about what an answer adds to a record's data, key and display name.
const envelopeBytes = 256

func (h hit) size() int {
	return len(h.entry.Data) + len(h.entry.Key) + len(h.slice.Connection.DisplayName) + envelopeBytes
}

// merger finds one page of that order, a slice at a time. It holds no more than
// the page, and reads each slice only as far as could still get on it.
type merger struct {
	descending bool
	// A page ends at limit records, or before they take more than room bytes.
	limit, room int
	// after is where the last page ended, or nil.
	after *place
	keep  func(*grants.Slice, recordlog.Entry) bool
	// copy returns a hit that outlives its transaction.
	copy func(hit) hit

	page  []hit
	bytes int
	// beyond is the first place known not to fit, or nil.
	beyond *place
}

func (m *merger) compare(p, q place) int {
	if byPosition := recordlog.ComparePositions(p.position(), q.position(), m.descending); byPosition != 0 {
		return byPosition
	}
	if m.descending {
		return q.compareSources(p)
	}
	return p.compareSources(q)
}

// run returns the page, and where it ends if there is more.
func (m *merger) run(ctx context.Context, sources []grants.Slice) (page []hit, end *place, err error) {
	for i := range sources {
		if err := m.take(ctx, &sources[i]); err != nil {
			return nil, nil, err
		}
	}
	if m.beyond != nil {
		end = new(m.page[len(m.page)-1].place())
	}
	return m.page, end, nil
}

func (m *merger) take(ctx context.Context, slice *grants.Slice) error {
	var after, stop string
	if m.after != nil {
		// Another connection may hold a record at the very position where the last page ended.
		after = m.after.position()
		entry, found, err := slice.Get(m.after.Key)
		if err != nil {
			return err
		}
		if found && entry.Position() == after && m.keep(slice, entry) && m.compare(hit{slice, entry}.place(), *m.after) > 0 {
			m.offer(hit{slice, entry})
		}
	}
	if m.beyond != nil {
		stop = m.beyond.position()
	}
	misses := 0
	err := slice.Scan(ctx, after, stop, m.descending, func(entry recordlog.Entry) bool {
		if m.keep(slice, entry) {
			misses = 0
			return m.offer(hit{slice, entry})
		}
		if misses++; misses == patience {
			after = entry.Position()
		}
		return misses < patience
	})
	if err != nil || misses < patience {
		return err
	}
	return slice.Each(ctx, func(entry recordlog.Entry) {
		if m.keep(slice, entry) && recordlog.ComparePositions(entry.Position(), after, m.descending) > 0 {
			m.offer(hit{slice, entry})
		}
	})
}

// patience is how many records in a row may fail to match before the rest are
// read as they lie on disk. That reads them all, but several times as fast.
const patience = 2000

// offer reports whether a later record of the same slice could still fit.
func (m *merger) offer(h hit) bool {
	at := h.place()
	if m.beyond != nil && m.compare(at, *m.beyond) >= 0 {
		return false
	}
	i, held := slices.BinarySearchFunc(m.page, at, func(held hit, at place) int { return m.compare(held.place(), at) })
	if held {
		return true // it was rewritten during the scan
	}
	h = m.copy(h)
	m.page, m.bytes = slices.Insert(m.page, i, h), m.bytes+h.size()
	for len(m.page) > m.limit || len(m.page) > 1 && m.bytes > m.room {
		last := len(m.page) - 1
		m.beyond, m.bytes = new(m.page[last].place()), m.bytes-m.page[last].size()
		m.page = slices.Delete(m.page, last, last+1)
	}
	return i < len(m.page)
}
