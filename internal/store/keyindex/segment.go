package keyindex

import (
	"bytes"
	"encoding/binary"
	"errors"
	"sort"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/recordlog"
)

// Segment is an immutable, sorted part of the index, as a tree of blocks. Level 0
// holds the items, and each level above has an item for each block below.
type Segment struct {
	ID uint64 `json:"id"`
	// Blocks counts the blocks of each level. The last level has one.
	Blocks []uint64 `json:"blocks"`
	// Records is the number of record keys in it, and FilterBytes the size of their filter,
	// which spares a writer from reading each segment for each new record.
	Records     int `json:"records"`
	FilterBytes int `json:"filter_bytes"`
}

const (
	segmentBlockBytes = 16 << 10
	filterLevel       = 0xff
	filterBlockBytes  = 64 << 10
	filterBitsPerKey  = 20
)

// ErrDamaged is damage that costs no record, since the logs can give the index again.
const ErrDamaged = boltfile.Damage("its index is damaged")

// Address returns where one of the segment's blocks lies.
func (r Segment) Address(level int, number uint64) blockfile.Address {
	return blockfile.Address{Kind: blockfile.Keys, Group: r.ID, Place: uint64(level)<<32 | number}
}

// segmentPage is an opened block of a segment: its items, then the offset of each and
// their number, in two bytes apiece.
type segmentPage []byte

func (p segmentPage) count() int { return int(binary.LittleEndian.Uint16(p[len(p)-2:])) }

func (p segmentPage) sound() bool { return len(p) >= 2 && p.count() > 0 && 2*(p.count()+1) <= len(p) }

func (p segmentPage) item(i int) Item {
	at := int(binary.LittleEndian.Uint16(p[len(p)-2*(p.count()+1-i):]))
	d := blockfile.Decoder{Rest: p[min(at, len(p)):]}
	return Item{Key: d.Bytes(), Seq: d.Number(), Value: d.Number()}
}

// upTo returns the number of items whose keys are at most key.
func (p segmentPage) upTo(key []byte) int {
	return sort.Search(p.count(), func(i int) bool { return bytes.Compare(p.item(i).Key, key) > 0 })
}

func readSegmentPage(v *blockfile.View, at blockfile.Address, shared bool) (page segmentPage, err error) {
	if shared {
		page, err = v.ReadShared(at)
	} else {
		page, err = v.Read(at, nil)
	}
	if errors.Is(err, boltfile.ErrDamaged) || err == nil && !page.sound() {
		return nil, ErrDamaged
	}
	return page, err
}

// leaf returns the block of items where key belongs, and its number.
func (r Segment) leaf(v *blockfile.View, key []byte) (page segmentPage, number uint64, err error) {
	for level := len(r.Blocks) - 1; ; level-- {
		if page, err = readSegmentPage(v, r.Address(level, number), true); err != nil || level == 0 {
			return page, number, err
		}
		number = page.item(max(page.upTo(key)-1, 0)).Value
	}
}

// Source gives items in order, and then ones with no key.
type Source func() (Item, error)

// Source gives a segment's items that lie strictly past from.
func (r Segment) Source(v *blockfile.View, from []byte, descending bool) (Source, error) {
	page, number, err := r.leaf(v, from)
	if err != nil {
		return nil, err
	}
	i, step := page.upTo(from), 1
	if descending {
		if i, step = i-1, -1; i >= 0 && bytes.Equal(page.item(i).Key, from) {
			i--
		}
	}
	return func() (Item, error) {
		if i < 0 || i >= page.count() {
			next := number + uint64(step)
			if next >= r.Blocks[0] {
				return Item{}, nil
			}
			if page, err = readSegmentPage(v, r.Address(0, next), false); err != nil {
				return Item{}, err
			}
			number, i = next, 0
			if descending {
				i = page.count() - 1
			}
		}
		i += step
		return page.item(i - step), nil
	}, nil
}

// SliceSource is Source for sorted items.
func SliceSource(items []Item, from []byte, descending bool) Source {
	i, exact := sort.Find(len(items), func(i int) int { return bytes.Compare(from, items[i].Key) })
	step := 1
	if descending {
		step = -1
	}
	if descending || exact {
		i += step
	}
	return func() (Item, error) {
		if i < 0 || i >= len(items) {
			return Item{}, nil
		}
		i += step
		return items[i-step], nil
	}
}

// MergeSources visits, in one order, the items that are not dead. No two of those share a key.
func MergeSources(sources []Source, descending bool, dead recordlog.SeqSet, visit func(Item) (bool, error)) (err error) {
	heads := make([]Item, len(sources))
	for i, next := range sources {
		if heads[i], err = next(); err != nil {
			return err
		}
	}
	for {
		best := -1
		for i := range heads {
			if heads[i].Key != nil && (best < 0 || (bytes.Compare(heads[i].Key, heads[best].Key) < 0) != descending) {
				best = i
			}
		}
		if best < 0 {
			return nil
		}
		if !dead.Has(heads[best].Seq) {
			if more, err := visit(heads[best]); err != nil || !more {
				return err
			}
		}
		if heads[best], err = sources[best](); err != nil {
			return err
		}
	}
}

// SegmentWriter makes a segment from items in order. Its user takes the blocks as they fill.
type SegmentWriter struct {
	Segment
	with    blockfile.Sealer
	Filter  bloom.Filter
	levels  []segmentLevel
	Pending []blockfile.Block
}

type segmentLevel struct{ items, offsets []byte }

// NewSegmentWriter is told at most how many record keys will come.
func NewSegmentWriter(with blockfile.Sealer, id uint64, records int) *SegmentWriter {
	return &SegmentWriter{Segment: Segment{ID: id}, with: with, Filter: bloom.New(records * filterBitsPerKey)}
}

// Add takes the next item.
func (w *SegmentWriter) Add(it Item) {
	if it.Key[0] == recordItem {
		w.Filter.Add(Hash(it.Key[1:]).Halves())
		w.Records++
	}
	w.addAt(0, it)
}

func (w *SegmentWriter) addAt(level int, it Item) {
	if level == len(w.levels) {
		w.levels, w.Blocks = append(w.levels, segmentLevel{}), append(w.Blocks, 0)
	}
	if len(w.levels[level].items) >= segmentBlockBytes {
		w.endBlock(level, true)
	}
	l := &w.levels[level]
	l.offsets = binary.LittleEndian.AppendUint16(l.offsets, uint16(len(l.items)))
	l.items = append(binary.AppendUvarint(l.items, uint64(len(it.Key))), it.Key...)
	l.items = binary.AppendUvarint(binary.AppendUvarint(l.items, it.Seq), it.Value)
}

func (w *SegmentWriter) endBlock(level int, hasParent bool) {
	l, number := w.levels[level], w.Blocks[level]
	page := segmentPage(binary.LittleEndian.AppendUint16(append(l.items, l.offsets...), uint16(len(l.offsets)/2)))
	w.Pending = append(w.Pending, w.with.Seal(w.Address(level, number), page))
	w.Blocks[level]++
	if hasParent {
		w.addAt(level+1, Item{Key: page.item(0).Key, Value: number})
	}
	w.levels[level] = segmentLevel{page[:0], l.offsets[:0]}
}

// Finish ends the segment, and reports whether it has any item.
func (w *SegmentWriter) Finish() bool {
	if len(w.levels) == 0 {
		return false
	}
	for level := 0; level < len(w.levels); level++ {
		w.endBlock(level, level < len(w.levels)-1)
	}
	w.FilterBytes = len(w.Filter)
	for at := 0; at < len(w.Filter); at += filterBlockBytes {
		part := w.Filter[at:min(at+filterBlockBytes, len(w.Filter))]
		w.Pending = append(w.Pending, w.with.Seal(w.Address(filterLevel, uint64(at/filterBlockBytes)), part))
	}
	return true
}

// Find returns the item of a record's key, which may be dead.
func (r Segment) Find(v *blockfile.View, hash Hash) (it Item, found bool, err error) {
	key := recordKey(nil, hash)
	page, _, err := r.leaf(v, key)
	if err != nil {
		return it, false, err
	}
	it = page.item(max(page.upTo(key)-1, 0))
	return it, bytes.Equal(it.Key, key), nil
}

// Check opens every block, and visits the items.
func (r Segment) Check(v *blockfile.View, visit func(Item)) error {
	for level, count := range r.Blocks {
		for number := range count {
			page, err := readSegmentPage(v, r.Address(level, number), false)
			if err != nil {
				return err
			}
			for i := 0; level == 0 && i < page.count(); i++ {
				visit(page.item(i))
			}
		}
	}
	_, err := r.ReadFilter(v)
	return err
}

// ReadFilter returns the filter of the segment's record keys.
func (r Segment) ReadFilter(v *blockfile.View) (bloom.Filter, error) {
	f := make(bloom.Filter, 0, r.FilterBytes)
	for number := uint64(0); len(f) < r.FilterBytes; number++ {
		part, err := v.Read(r.Address(filterLevel, number), nil)
		if errors.Is(err, boltfile.ErrDamaged) {
			return nil, ErrDamaged
		} else if err != nil {
			return nil, err
		}
		f = append(f, part...)
	}
	return f, nil
}
