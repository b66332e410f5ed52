package termindex

import (
	"math"
	"slices"
	"strings"
	"sync"

	"pdpp/internal/domain/querylang"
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

// A builder is full at any of these, which bound its memory at about 30 MB whatever the data.
const (
	fullOccurrences = 5 << 19
	fullKeys        = 190_000
	fullTextBytes   = 4 << 20
	fullRecords     = 1 << 17
)

// Builder gathers records in memory until they are written as a segment.
type Builder struct {
	fields *Fields
	known  map[string]uint8
	tokens querylang.Tokenizer

	keys keyTable
	// occurrences has the key of each term of each record, in order.
	occurrences []keyID
	records     []builtRecord
	unindexed   int
	// sorted is Write's room for the occurrences by key.
	sorted []uint32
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
		fields: fields, known: map[string]uint8{}, keys: newKeyTable(),
		occurrences: make([]keyID, 0, min(expected/bytesPerTerm, fullOccurrences+spare)),
	}
}

// Full reports whether the builder should be written before it takes more.
func (b *Builder) Full() bool {
	return len(b.occurrences) >= fullOccurrences || b.keys.count() >= fullKeys || len(b.keys.text) >= fullTextBytes || len(b.records) >= fullRecords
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
		}, func(term []byte) { b.occurrences = b.keys.add(b.occurrences, term, field) })
		b.keys.lookUpOwed(b.occurrences)
	}
	if !indexed {
		b.occurrences = b.keys.add(b.occurrences[:start], []byte(unindexedTerm), maxFields)
		b.keys.lookUpOwed(b.occurrences)
		b.unindexed++
	}
	b.records = append(b.records, builtRecord{seq, len(b.occurrences)})
}

// Write makes a draft of the records, and empties the builder. A draft is a segment
// without signatures, which only Merge can read.
func (b *Builder) Write(sink Sink) (Segment, error) {
	w := newWriter(sink)
	w.Unindexed, w.draft = b.unindexed, true
	ends := b.sortOccurrences(w)
	var postings []posting
	for _, id := range b.keys.inOrder() {
		number := id.number()
		if postings = gather(postings[:0], b.sorted[ends[number]:ends[number+1]]); len(postings) > 0 {
			w.addList(b.keys.term(id), id.field(), postings)
		}
	}
	b.keys.reset()
	b.occurrences, b.records, b.unindexed = b.occurrences[:0], b.records[:0], 0
	return w.finish()
}

// gather makes a posting of each series of occurrences in one record. It works by masks,
// since whether a series goes on cannot be predicted.
func gather(room []posting, occurrences []uint32) []posting {
	room = slices.Grow(room, len(occurrences)+1)[:len(occurrences)+1]
	last, p := 0, posting{record: math.MaxUint32}
	for _, occurrence := range occurrences {
		var fresh uint32
		if occurrence>>placeBits != p.record {
			fresh = 1
		}
		count := p.count & (fresh - 1)
		// The places of more than maxPlaced are never written.
		p = posting{occurrence >> placeBits, count + 1, p.places&(fresh-1) | occurrence&placeMask<<(count*placeBits&31)}
		last += int(fresh)
		room[last] = p
	}
	return room[:copy(room, room[1:last+1])]
}

// sortOccurrences gives w the records, and fills sorted with the record and place of
// every occurrence. Those of key n lie from ends[n] up to ends[n+1].
func (b *Builder) sortOccurrences(w *writer) (ends []uint32) {
	ends = make([]uint32, b.keys.count()+3)
	for _, id := range b.occurrences {
		ends[id.number()+2]++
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
		for place, id := range b.occurrences[start:r.end] {
			next := &ends[id.number()+1]
			b.sorted[*next] = uint32(record)<<placeBits | uint32(place)&placeMask
			*next++
			lengths[id.field()]++
		}
		w.addRecord(r.seq, lengths[:fields])
		start = r.end
	}
	return ends
}
