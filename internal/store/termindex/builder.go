package termindex

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"slices"
	"strings"
	"sync"

	"pdpp/internal/base/textsearch"
)

// Fields numbers the top-level fields of one stream, for all its segments.
type Fields struct {
	mu    sync.Mutex
	names []string
}

// NewFields continues a numbering.
func NewFields(names []string) *Fields { return &Fields{names: slices.Clone(names)} }

// Names returns the names by number.
func (f *Fields) Names() []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.names)
}

func (f *Fields) number(name string) (number uint8, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	i := slices.Index(f.names, name)
	if i < 0 && len(f.names) < maxFields && len(name) <= maxFieldName {
		i, f.names = len(f.names), append(f.names, strings.Clone(name))
	}
	return uint8(i), i >= 0
}

// A builder is full at any of these, which bound its memory at about 40 MB whatever the data.
const (
	fullOccurrences = 3 << 20
	fullKeys        = 300_000
	fullTextBytes   = 4 << 20
	fullRecords     = 1 << 17
)

// Builder gathers records in memory until they are written as a segment.
type Builder struct {
	fields *Fields
	known  map[string]uint8
	tokens textsearch.Tokenizer

	// keys holds each pair of a term and a field, and slots is a hash table of their numbers plus one.
	keys  []key
	slots []uint32
	text  []byte
	seed  maphash.Seed
	// occurrences has a key's number for each term of each record, in order.
	occurrences []uint32
	records     []builtRecord
	unindexed   int
	// sorted is Write's room for the occurrences by key.
	sorted []uint32
}

type key struct {
	offset        uint32
	length, field uint8
}

type builtRecord struct {
	seq uint64
	// end is where its occurrences end.
	end int
}

// NewBuilder returns an empty builder, which expects about so many bytes of records.
func NewBuilder(fields *Fields, expected int64) *Builder {
	const bytesPerTerm, spare = 5, 1 << 15
	return &Builder{
		fields: fields, known: map[string]uint8{}, slots: make([]uint32, 1<<10), seed: maphash.MakeSeed(),
		occurrences: make([]uint32, 0, min(expected/bytesPerTerm, fullOccurrences+spare)),
	}
}

// Full reports whether the builder should be written before it takes more.
func (b *Builder) Full() bool {
	return len(b.occurrences) >= fullOccurrences || len(b.keys) >= fullKeys || len(b.text) >= fullTextBytes || len(b.records) >= fullRecords
}

// Empty reports whether the builder has no record.
func (b *Builder) Empty() bool { return len(b.records) == 0 }

// Add takes the next record's JSON, or nil if that cannot be read.
func (b *Builder) Add(seq uint64, data []byte) {
	start, indexed := len(b.occurrences), data != nil && len(data) <= maxRecordBytes
	var field uint8
	if indexed {
		b.tokens.Each(data, func(name string) bool {
			var known bool
			if field, known = b.known[name]; !known && indexed {
				if field, indexed = b.fields.number(name); indexed {
					b.known[strings.Clone(name)] = field
				}
			}
			return indexed
		}, func(term []byte) { b.occurrences = append(b.occurrences, b.intern(term, field)) })
	}
	if !indexed {
		b.occurrences = append(b.occurrences[:start], b.intern([]byte(unindexedTerm), maxFields))
		b.unindexed++
	}
	b.records = append(b.records, builtRecord{seq, len(b.occurrences)})
}

func (b *Builder) term(k key) []byte { return b.text[k.offset : k.offset+uint32(k.length)] }

func (b *Builder) firstSlot(term []byte, field uint8) int {
	return int(maphash.Bytes(b.seed, term)+uint64(field)*0x9e3779b9) & (len(b.slots) - 1)
}

func (b *Builder) intern(term []byte, field uint8) uint32 {
	slot := b.firstSlot(term, field)
	for ; b.slots[slot] != 0; slot = (slot + 1) & (len(b.slots) - 1) {
		if k := b.keys[b.slots[slot]-1]; k.field == field && bytes.Equal(b.term(k), term) {
			return b.slots[slot] - 1
		}
	}
	b.keys, b.text = append(b.keys, key{uint32(len(b.text)), uint8(len(term)), field}), append(b.text, term...)
	if b.slots[slot] = uint32(len(b.keys)); 2*len(b.keys) > len(b.slots) {
		b.slots = make([]uint32, 2*len(b.slots))
		for i, k := range b.keys {
			for slot = b.firstSlot(b.term(k), k.field); b.slots[slot] != 0; {
				slot = (slot + 1) & (len(b.slots) - 1)
			}
			b.slots[slot] = uint32(i + 1)
		}
	}
	return uint32(len(b.keys) - 1)
}

// Write makes a segment of the records, and empties the builder.
func (b *Builder) Write(sink Sink) (Segment, error) {
	w := newWriter(sink)
	w.Unindexed = b.unindexed
	ends := b.sortOccurrences(w)
	var postings []posting
	for _, number := range b.keysInOrder() {
		postings = postings[:0]
		for _, occurrence := range b.sorted[ends[number]:ends[number+1]] {
			record, place := occurrence>>placeBits, occurrence&placeMask
			if last := len(postings) - 1; last >= 0 && postings[last].record == record {
				if p := &postings[last]; p.count < maxPlaced {
					p.places |= place << (p.count * placeBits)
				}
				postings[last].count++
			} else {
				postings = append(postings, posting{record, 1, place})
			}
		}
		if k := b.keys[number]; len(postings) > 0 {
			w.addList(b.term(k), k.field, postings)
		}
	}
	clear(b.slots)
	b.keys, b.text, b.occurrences, b.records, b.unindexed = b.keys[:0], b.text[:0], b.occurrences[:0], b.records[:0], 0
	return w.finish()
}

// sortOccurrences gives w the records, and fills sorted with the record and place of
// every occurrence. Those of key n lie from ends[n] up to ends[n+1].
func (b *Builder) sortOccurrences(w *writer) (ends []uint32) {
	ends = make([]uint32, len(b.keys)+2)
	for _, number := range b.occurrences {
		ends[number+2]++
	}
	for i := 2; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	if len(b.sorted) < len(b.occurrences) {
		b.sorted = make([]uint32, cap(b.occurrences))
	}
	var lengths [maxFields + 1]uint32
	fields, start := len(b.fields.Names()), 0
	for record, r := range b.records {
		clear(lengths[:fields])
		for place, number := range b.occurrences[start:r.end] {
			b.sorted[ends[number+1]] = uint32(record)<<placeBits | uint32(place)&placeMask
			ends[number+1]++
			lengths[b.keys[number].field]++
		}
		w.addRecord(r.seq, lengths[:fields])
		start = r.end
	}
	return ends
}

// keysInOrder sorts by terms' first bytes as numbers, which settle nearly every comparison.
func (b *Builder) keysInOrder() []uint32 {
	type rank struct {
		start  uint64
		number uint32
	}
	ranks := make([]rank, len(b.keys))
	for i, k := range b.keys {
		var start [8]byte
		copy(start[:], b.term(k))
		ranks[i] = rank{binary.BigEndian.Uint64(start[:]), uint32(i)}
	}
	slices.SortFunc(ranks, func(x, y rank) int {
		if x.start != y.start {
			return cmp.Compare(x.start, y.start)
		}
		return bytes.Compare(b.term(b.keys[x.number]), b.term(b.keys[y.number]))
	})
	numbers := make([]uint32, len(ranks))
	for i, r := range ranks {
		numbers[i] = r.number
	}
	return numbers
}
