package reads

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/recordlog"
)

// Place is a point in the one order over many slices: by cursor field, key,
// connection and stream. It does not move when records come and go.
type Place struct {
	Order      []byte `json:"o"`
	Key        string `json:"k"`
	Connection string `json:"c"`
	Stream     string `json:"s"`
}

func (p Place) position() string { return string(p.Order) + p.Key }

func (p Place) compareSources(q Place) int {
	return cmp.Or(strings.Compare(p.Connection, q.Connection), strings.Compare(p.Stream, q.Stream))
}

// Hit is a record and where it came from.
type Hit struct {
	Slice *grants.Slice
	Entry recordlog.Entry
}

func (h Hit) Place() Place {
	return Place{Order: []byte(h.Entry.Order), Key: h.Entry.Key, Connection: h.Slice.Connection.ID, Stream: h.Slice.Name}
}

// envelopeBytes is about what an answer adds to a record's data, key and display name.
const envelopeBytes = 256

func (h Hit) size() int {
	return len(h.Entry.Data) + len(h.Entry.Key) + len(h.Slice.Connection.DisplayName) + envelopeBytes
}

// Merger finds one page of that order, a slice at a time. It holds no more than
// the page, and reads each slice only as far as could still get on it.
type Merger struct {
	Descending bool
	// A page ends at limit records, or before they take more than room bytes.
	Limit, Room int
	// After is where the last page ended, or nil.
	After *Place
	Keep  func(*grants.Slice, recordlog.Entry) bool
	// Copy returns a hit that outlives its transaction.
	Copy func(Hit) Hit

	Hits  []Hit
	bytes int
	// Beyond is the first place known not to fit, or nil.
	Beyond *Place
}

func (m *Merger) Compare(p, q Place) int {
	if byPosition := recordlog.ComparePositions(p.position(), q.position(), m.Descending); byPosition != 0 {
		return byPosition
	}
	if m.Descending {
		return q.compareSources(p)
	}
	return p.compareSources(q)
}

// run returns the page, and where it ends if there is more.
func (m *Merger) run(ctx context.Context, sources []grants.Slice) (page []Hit, end *Place, err error) {
	for i := range sources {
		if err := m.Take(ctx, &sources[i]); err != nil {
			return nil, nil, err
		}
	}
	if m.Beyond != nil {
		end = new(m.Hits[len(m.Hits)-1].Place())
	}
	return m.Hits, end, nil
}

func (m *Merger) Take(ctx context.Context, slice *grants.Slice) error {
	var after, stop string
	if m.After != nil {
		// Another connection may hold a record at the very position where the last page ended.
		after = m.After.position()
		entry, found, err := slice.Get(m.After.Key)
		if err != nil {
			return err
		}
		if found && entry.Position() == after && m.Keep(slice, entry) && m.Compare(Hit{slice, entry}.Place(), *m.After) > 0 {
			m.Offer(Hit{slice, entry})
		}
	}
	if m.Beyond != nil {
		stop = m.Beyond.position()
	}
	misses := 0
	err := slice.Scan(ctx, after, stop, m.Descending, func(entry recordlog.Entry) bool {
		if m.Keep(slice, entry) {
			misses = 0
			return m.Offer(Hit{slice, entry})
		}
		if misses++; misses == Patience {
			after = entry.Position()
		}
		return misses < Patience
	})
	if err != nil || misses < Patience {
		return err
	}
	return slice.Each(ctx, func(entry recordlog.Entry) {
		if m.Keep(slice, entry) && recordlog.ComparePositions(entry.Position(), after, m.Descending) > 0 {
			m.Offer(Hit{slice, entry})
		}
	})
}

// Patience is how many records in a row may fail to match before the rest are
// read as they lie on disk. That reads them all, but several times as fast.
const Patience = 2000

// Offer reports whether a later record of the same slice could still fit.
func (m *Merger) Offer(h Hit) bool {
	at := h.Place()
	if m.Beyond != nil && m.Compare(at, *m.Beyond) >= 0 {
		return false
	}
	i, held := slices.BinarySearchFunc(m.Hits, at, func(held Hit, at Place) int { return m.Compare(held.Place(), at) })
	if held {
		return true // it was rewritten during the scan
	}
	h = m.Copy(h)
	m.Hits, m.bytes = slices.Insert(m.Hits, i, h), m.bytes+h.size()
	for len(m.Hits) > m.Limit || len(m.Hits) > 1 && m.bytes > m.Room {
		last := len(m.Hits) - 1
		m.Beyond, m.bytes = new(m.Hits[last].Place()), m.bytes-m.Hits[last].size()
		m.Hits = slices.Delete(m.Hits, last, last+1)
	}
	return i < len(m.Hits)
}

// HasRoomFor reports whether a record lies between the last page and the next.
func (m *Merger) HasRoomFor(h Hit) bool {
	at := h.Place()
	return (m.After == nil || m.Compare(at, *m.After) > 0) && (m.Beyond == nil || m.Compare(at, *m.Beyond) < 0)
}
