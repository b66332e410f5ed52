package vault

import (
	"bytes"
	"encoding/binary"
	"errors"
	"sort"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/boltfile"
)

// keySegment is an immutable, sorted part of the index, as a tree of blocks. Level 0
// holds the items, and each level above has an item for each block below.
type keySegment struct {
	ID uint64 `json:"id"`
	// Blocks counts the blocks of each level. The last level has one.
	Blocks []uint64 `json:"blocks"`
	// Records is the number of record keys in it, and FilterBytes the size of their filter,
	// which spares a writer from reading each run for each new record.
	Records     int `json:"records"`
	FilterBytes int `json:"filter_bytes"`
}

const (
	segmentBlockBytes = 16 << 10
	filterLevel       = 0xff
	filterBlockBytes  = 64 << 10
	filterBitsPerKey  = 20
)

// errKeyIndex is damage that costs no record, since the logs can give the index again.
const errKeyIndex = boltfile.Damage("its index is damaged")

func (r keySegment) address(level int, number uint64) address {
	return address{keyBlock, r.ID, uint64(level)<<32 | number}
}

// segmentPage is an opened block of a run: its items, then the offset of each and
// their number, in two bytes apiece.
type segmentPage []byte

func (p segmentPage) count() int { return int(binary.LittleEndian.Uint16(p[len(p)-2:])) }

func (p segmentPage) sound() bool { return len(p) >= 2 && p.count() > 0 && 2*(p.count()+1) <= len(p) }

func (p segmentPage) item(i int) item {
	at := int(binary.LittleEndian.Uint16(p[len(p)-2*(p.count()+1-i):]))
	d := decoder{rest: p[min(at, len(p)):]}
	return item{key: d.bytes(), seq: d.number(), value: d.number()}
}

// upTo returns the number of items whose keys are at most key.
func (p segmentPage) upTo(key []byte) int {
	return sort.Search(p.count(), func(i int) bool { return bytes.Compare(p.item(i).key, key) > 0 })
}

func readSegmentPage(v *blockView, at address, shared bool) (page segmentPage, err error) {
	if shared {
		page, err = v.readShared(at)
	} else {
		page, err = v.read(at, nil)
	}
	if errors.Is(err, boltfile.ErrDamaged) || err == nil && !page.sound() {
		return nil, errKeyIndex
	}
	return page, err
}

// leaf returns the block of items where key belongs, and its number.
func (r keySegment) leaf(v *blockView, key []byte) (page segmentPage, number uint64, err error) {
	for level := len(r.Blocks) - 1; ; level-- {
		if page, err = readSegmentPage(v, r.address(level, number), true); err != nil || level == 0 {
			return page, number, err
		}
		number = page.item(max(page.upTo(key)-1, 0)).value
	}
}

// source gives items in order, and then ones with no key.
type source func() (item, error)

// segmentSource gives a run's items that lie strictly past from.
func (r keySegment) segmentSource(v *blockView, from []byte, descending bool) (source, error) {
	page, number, err := r.leaf(v, from)
	if err != nil {
		return nil, err
	}
	i, step := page.upTo(from), 1
	if descending {
		if i, step = i-1, -1; i >= 0 && bytes.Equal(page.item(i).key, from) {
			i--
		}
	}
	return func() (item, error) {
		if i < 0 || i >= page.count() {
			next := number + uint64(step)
			if next >= r.Blocks[0] {
				return item{}, nil
			}
			if page, err = readSegmentPage(v, r.address(0, next), false); err != nil {
				return item{}, err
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

// sliceSource is segmentSource for sorted items.
func sliceSource(items []item, from []byte, descending bool) source {
	i, exact := sort.Find(len(items), func(i int) int { return bytes.Compare(from, items[i].key) })
	step := 1
	if descending {
		step = -1
	}
	if descending || exact {
		i += step
	}
	return func() (item, error) {
		if i < 0 || i >= len(items) {
			return item{}, nil
		}
		i += step
		return items[i-step], nil
	}
}

// mergeSources visits, in one order, the items that are not dead. No two of those share a key.
func mergeSources(sources []source, descending bool, dead seqSet, visit func(item) (bool, error)) (err error) {
	heads := make([]item, len(sources))
	for i, next := range sources {
		if heads[i], err = next(); err != nil {
			return err
		}
	}
	for {
		best := -1
		for i := range heads {
			if heads[i].key != nil && (best < 0 || (bytes.Compare(heads[i].key, heads[best].key) < 0) != descending) {
				best = i
			}
		}
		if best < 0 {
			return nil
		}
		if !dead.has(heads[best].seq) {
			if more, err := visit(heads[best]); err != nil || !more {
				return err
			}
		}
		if heads[best], err = sources[best](); err != nil {
			return err
		}
	}
}

// segmentWriter makes a run from items in order. Its user takes the blocks as they fill.
type segmentWriter struct {
	keySegment
	with   sealer
	filter bloom.Filter
	levels []segmentLevel
	blocks []block
}

type segmentLevel struct{ items, offsets []byte }

// newSegmentWriter is told at most how many record keys will come.
func newSegmentWriter(with sealer, id uint64, records int) *segmentWriter {
	return &segmentWriter{keySegment: keySegment{ID: id}, with: with, filter: bloom.New(records * filterBitsPerKey)}
}

func (w *segmentWriter) add(it item) {
	if it.key[0] == recordItem {
		w.filter.Add(keyHash(it.key[1:]).halves())
		w.Records++
	}
	w.addAt(0, it)
}

func (w *segmentWriter) addAt(level int, it item) {
	if level == len(w.levels) {
		w.levels, w.Blocks = append(w.levels, segmentLevel{}), append(w.Blocks, 0)
	}
	if len(w.levels[level].items) >= segmentBlockBytes {
		w.endBlock(level, true)
	}
	l := &w.levels[level]
	l.offsets = binary.LittleEndian.AppendUint16(l.offsets, uint16(len(l.items)))
	l.items = append(binary.AppendUvarint(l.items, uint64(len(it.key))), it.key...)
	l.items = binary.AppendUvarint(binary.AppendUvarint(l.items, it.seq), it.value)
}

func (w *segmentWriter) endBlock(level int, hasParent bool) {
	l, number := w.levels[level], w.Blocks[level]
	page := segmentPage(binary.LittleEndian.AppendUint16(append(l.items, l.offsets...), uint16(len(l.offsets)/2)))
	w.blocks = append(w.blocks, w.with.seal(w.address(level, number), page))
	w.Blocks[level]++
	if hasParent {
		w.addAt(level+1, item{key: page.item(0).key, value: number})
	}
	w.levels[level] = segmentLevel{page[:0], l.offsets[:0]}
}

// finish ends the run, and reports whether it has any item.
func (w *segmentWriter) finish() bool {
	if len(w.levels) == 0 {
		return false
	}
	for level := 0; level < len(w.levels); level++ {
		w.endBlock(level, level < len(w.levels)-1)
	}
	w.FilterBytes = len(w.filter)
	for at := 0; at < len(w.filter); at += filterBlockBytes {
		part := w.filter[at:min(at+filterBlockBytes, len(w.filter))]
		w.blocks = append(w.blocks, w.with.seal(w.address(filterLevel, uint64(at/filterBlockBytes)), part))
	}
	return true
}

// find returns the item of a record's key, which may be dead.
func (r keySegment) find(v *blockView, hash keyHash) (it item, found bool, err error) {
	key := recordKey(nil, hash)
	page, _, err := r.leaf(v, key)
	if err != nil {
		return it, false, err
	}
	it = page.item(max(page.upTo(key)-1, 0))
	return it, bytes.Equal(it.key, key), nil
}

// check opens every block, and visits the items.
func (r keySegment) check(v *blockView, visit func(item)) error {
	for level, count := range r.Blocks {
		for number := range count {
			page, err := readSegmentPage(v, r.address(level, number), false)
			if err != nil {
				return err
			}
			for i := 0; level == 0 && i < page.count(); i++ {
				visit(page.item(i))
			}
		}
	}
	_, err := r.readFilter(v)
	return err
}

// readFilter returns the filter of the segment's record keys.
func (r keySegment) readFilter(v *blockView) (bloom.Filter, error) {
	f := make(bloom.Filter, 0, r.FilterBytes)
	for number := uint64(0); len(f) < r.FilterBytes; number++ {
		part, err := v.read(r.address(filterLevel, number), nil)
		if errors.Is(err, boltfile.ErrDamaged) {
			return nil, errKeyIndex
		} else if err != nil {
			return nil, err
		}
		f = append(f, part...)
	}
	return f, nil
}
