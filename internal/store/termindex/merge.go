package termindex

import (
	"bytes"
	"slices"
	"sync"
)

// Merge writes one segment that holds those of parts, which follow each other in their log.
func Merge(parts []Reader, sink Sink) (Segment, error) {
	w, sources := newWriter(sink), make([]mergeSource, len(parts))
	for i, part := range parts {
		sources[i] = mergeSource{Reader: part, base: uint32(w.Records), postings: postingsReader{source: part.Source}}
		if err := w.copyRecords(part); err != nil {
			return Segment{}, err
		}
		if err := sources[i].advance(); err != nil {
			return Segment{}, err
		}
	}
	// One batch of lists is written while the next is read.
	var writing sync.WaitGroup
	defer writing.Wait()
	read, written := new(listBatch), new(listBatch)
	for more := true; more; {
		var err error
		if more, err = read.fill(sources); err != nil {
			return Segment{}, err
		}
		writing.Wait()
		if w.err != nil {
			break
		}
		read, written = written, read
		writing.Go(func() { written.writeTo(w) })
	}
	writing.Wait()
	return w.finish()
}

// listBatch is merged lists, in the order of their terms.
type listBatch struct {
	lists    []mergedList
	postings []posting
	byField  [maxFields + 1][]posting
}

// mergedList has the batch's postings up to end.
type mergedList struct {
	term  []byte
	field uint8
	end   int
}

func (b *listBatch) writeTo(w *writer) {
	start := 0
	for _, list := range b.lists {
		w.addList(list.term, list.field, b.postings[start:list.end])
		start = list.end
	}
}

// fill replaces the batch with the sources' next lists, and reports whether more may follow.
func (b *listBatch) fill(sources []mergeSource) (more bool, err error) {
	const enoughLists, enoughPostings = 4 << 10, 64 << 10
	var fields []uint8
	for b.lists, b.postings = b.lists[:0], b.postings[:0]; len(b.lists) < enoughLists && len(b.postings) < enoughPostings; {
		var least []byte
		for i := range sources {
			if term := sources[i].term; term != nil && (least == nil || bytes.Compare(term, least) < 0) {
				least = term
			}
		}
		if least == nil {
			return false, nil
		}
		for i := range sources {
			from := &sources[i]
			if !bytes.Equal(from.term, least) {
				continue
			}
			err := from.postings.each(from.cursor.at, from.Records, func(field uint8, postings []posting) {
				if len(b.byField[field]) == 0 {
					fields = append(fields, field)
				}
				for j := range postings {
					postings[j].record += from.base
				}
				b.byField[field] = append(b.byField[field], postings...)
			})
			if err == nil {
				err = from.advance()
			}
			if err != nil {
				return false, err
			}
		}
		for _, field := range fields {
			b.postings, b.byField[field] = append(b.postings, b.byField[field]...), b.byField[field][:0]
			b.lists = append(b.lists, mergedList{least, field, len(b.postings)})
		}
		fields = fields[:0]
	}
	return true, nil
}

func (w *writer) copyRecords(part Reader) error {
	w.Unindexed += part.Unindexed
	table, lengths := recordTable{Reader: part}, make([]uint32, len(part.Lengths))
	for record := range part.Records {
		if err := table.seek(record); err != nil {
			return err
		}
		for field := range lengths {
			lengths[field] = uint32(table.length(record, field))
		}
		w.addRecord(table.seq(record), lengths)
	}
	return nil
}

// mergeSource steps through all the terms of a segment.
type mergeSource struct {
	Reader
	// base is the number that its first record gets.
	base      uint32
	nextBlock int
	cursor    termCursor
	// term is nil at the end.
	term     []byte
	postings postingsReader
}

func (s *mergeSource) advance() (err error) {
	for s.term = s.cursor.next(); s.term == nil && s.nextBlock < s.Blocks[termsSection]; s.term = s.cursor.next() {
		if s.cursor, err = s.terms(s.nextBlock); err != nil {
			return err
		}
		s.nextBlock++
	}
	return nil
}

// The fewest and the most segments that one merge takes.
const (
	minMerged = 4
	MaxMerged = 16
)

// DueForMerge returns the range of segments to merge next, which is empty if there
// is none. Together they take at most room bytes, and none is over half of that sum,
// so a posting is only rewritten a few times.
func DueForMerge(sizes []int64, room int64) (from, to int) {
	for from = range sizes {
		var total int64
		for end := from + 1; end <= min(from+MaxMerged, len(sizes)); end++ {
			if total += sizes[end-1]; total <= room && end-from >= minMerged && 2*slices.Max(sizes[from:end]) <= total {
				to = end
			}
		}
		if to > 0 {
			return from, to
		}
	}
	return 0, 0
}
