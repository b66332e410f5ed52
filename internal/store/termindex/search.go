package termindex

import (
	"slices"

	"pdpp/internal/domain/querylang"
)

// Matches is what an index says of a plan, without a record having been opened.
type Matches struct {
	// Seqs lists, in order, the records that may be hits. No other record in the index is one.
	Seqs []uint64
	// For a ranked search, each has a length, and a count for each of the plan's ranked terms.
	Lengths []uint32
	Counts  []querylang.Count
	// Stats counts all the records that are in the index and not hidden.
	Stats querylang.Stats
	// Unindexed lists the records of which the index knows nothing. They are in none of the above.
	Unindexed []uint64
}

// Search is a search of one stream's segments, oldest first.
type Search struct {
	Matches
	plan   *querylang.Plan
	ranked bool
	fields []string
	titles fieldSet

	// The rest is of the segment in hand.
	segment  Reader
	mask     *Mask
	postings postingsReader
	found    map[sought][]holder
	err      error
}

// NewSearch takes the names of the stream's fields, by number.
func NewSearch(plan *querylang.Plan, fields []string, ranked bool) *Search {
	s := &Search{plan: plan, ranked: ranked, fields: fields, found: map[sought][]holder{}}
	s.Stats, s.titles = *plan.NewStats(), s.fieldsWhere(plan.IsTitle)
	return s
}

type fieldSet [maxFields + 1]bool

func (s *Search) fieldsWhere(in func(string) bool) (set fieldSet) {
	for field, name := range s.fields {
		set[field] = in(name)
	}
	return set
}

type sought struct {
	querylang.Term
	in fieldSet
}

// holder is a record that has terms which fit one of the query's.
type holder struct {
	record uint32
	querylang.Count
	positions uint32
}

// Add searches the next segment. mask is nil if it has no hidden record.
func (s *Search) Add(segment Reader, mask *Mask) error {
	s.segment, s.mask, s.postings.source, s.postings.block = segment, mask, segment.Source, nil
	clear(s.found)
	var unindexed []holder
	if segment.Unindexed > 0 {
		unindexed = s.holders(sought{querylang.Term{Text: unindexedTerm, AtStart: true, AtEnd: true}, fieldSet{maxFields: true}})
	}
	candidates, narrowed := querylang.Narrow(s.plan, s)
	for record := uint32(0); !narrowed && int(record) < segment.Records; record++ {
		if _, unknown := slices.BinarySearchFunc(unindexed, record, compareHolder); !unknown && !mask.hides(record) {
			candidates = append(candidates, record)
		}
	}
	table := recordTable{Reader: segment}
	for _, h := range unindexed {
		if err := table.seek(int(h.record)); err != nil {
			return err
		}
		s.Unindexed = append(s.Unindexed, table.seq(int(h.record)))
	}
	var searched []int
	if s.ranked {
		searched = s.rank(candidates, segment.Records-len(unindexed))
	}
	s.Seqs = slices.Grow(s.Seqs, len(candidates))
	for _, record := range candidates {
		if err := table.seek(int(record)); err != nil {
			return err
		}
		s.Seqs = append(s.Seqs, table.seq(int(record)))
		if s.ranked {
			var length uint64
			for _, field := range searched {
				length += table.length(int(record), field)
			}
			s.Lengths = append(s.Lengths, uint32(length))
		}
	}
	return s.err
}

func compareHolder(h holder, record uint32) int { return int(h.record) - int(record) }

// rank adds the segment's statistics and its candidates' counts, and returns the fields that count.
func (s *Search) rank(candidates []uint32, records int) (searched []int) {
	in := s.fieldsWhere(s.plan.Searches)
	for field, length := range s.segment.Lengths {
		if in[field] && length > 0 {
			searched, s.Stats.Length = append(searched, field), s.Stats.Length+length
			if s.mask != nil {
				s.Stats.Length -= s.mask.lengths[field]
			}
		}
	}
	s.Stats.Records += int64(records)
	if s.mask != nil {
		s.Stats.Records -= int64(s.mask.count)
	}
	start, terms := len(s.Counts), len(s.plan.Ranked)
	s.Counts, s.Lengths = append(s.Counts, make([]querylang.Count, len(candidates)*terms)...), slices.Grow(s.Lengths, len(candidates))
	for i, term := range s.plan.Ranked {
		holders := s.holders(sought{term, in})
		s.Stats.Holding[i] += int64(len(holders))
		for j, record := range candidates {
			for len(holders) > 0 && holders[0].record < record {
				holders = holders[1:]
			}
			if len(holders) > 0 && holders[0].record == record {
				s.Counts[start+j*terms+i] = holders[0].Count
			}
		}
	}
	return searched
}

// holders returns, in order, the records that hold a term and are not hidden.
func (s *Search) holders(want sought) []holder {
	if known, ok := s.found[want]; ok || s.err != nil {
		return known
	}
	t := tallies.Get().(*tally)
	defer tallies.Put(t)
	t.records = s.segment.Records
	s.err = s.segment.eachFit(want.Term, func(fit uint32, at stretch) error {
		return s.postings.each(at, s.segment.Records, func(field uint8, postings []posting) {
			switch {
			case !want.in[field]:
			case s.titles[field]:
				t.add(postings, querylang.Count{Title: fit})
			default:
				t.add(postings, querylang.Count{Rest: fit})
			}
		})
	})
	holders := t.take()
	if s.mask != nil {
		holders = slices.DeleteFunc(holders, func(h holder) bool { return s.mask.hides(h.record) })
	}
	s.found[want] = holders
	return holders
}

// Lookup implements querylang.Index.
func (s *Search) Lookup(terms []querylang.Term, in func(field string) bool) []uint32 {
	fields := s.fieldsWhere(in)
	holders := s.holders(sought{terms[0], fields})
	for i := 1; i < len(terms) && len(holders) > 0; i++ {
		holders = following(holders, s.holders(sought{terms[i], fields}))
	}
	records := make([]uint32, len(holders))
	for i, h := range holders {
		records[i] = h.record
	}
	return records
}

// following returns those of next whose term may come directly after that of before.
func following(before, next []holder) (both []holder) {
	for _, h := range next {
		for len(before) > 0 && before[0].record < h.record {
			before = before[1:]
		}
		if len(before) > 0 && before[0].record == h.record {
			set := uint64(before[0].positions)
			if h.positions &= uint32(set<<1 | set>>placeMask); h.positions != 0 {
				both = append(both, h)
			}
		}
	}
	return both
}

// Intersect implements querylang.Index.
func (*Search) Intersect(a, b []uint32) []uint32 {
	return slices.DeleteFunc(a, func(record uint32) bool {
		for len(b) > 0 && b[0] < record {
			b = b[1:]
		}
		return len(b) == 0 || b[0] != record
	})
}

// Unite implements querylang.Index.
func (*Search) Unite(a, b []uint32) []uint32 {
	all := make([]uint32, 0, len(a)+len(b))
	for _, record := range a {
		for ; len(b) > 0 && b[0] <= record; b = b[1:] {
			if b[0] < record {
				all = append(all, b[0])
			}
		}
		all = append(all, record)
	}
	return append(all, b...)
}
