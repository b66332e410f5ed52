package querylang

import (
	"math"
	"slices"
)

// Count is how often one of Query.Ranked occurs in a record: the sum of
// Term.Fit over the index terms of the fields that the plan searches.
type Count struct {
	// Title is the part in fields for which Plan.IsTitle holds, and Rest the part in the others.
	Title, Rest uint32
}

// Stats describes all the records that a reader searches. Those of several streams add up.
type Stats struct {
	// Records counts them, and Length their index terms in the searched fields.
	Records int64 `json:"n"`
	Length  int64 `json:"l"`
	// Holding counts, for each of Query.Ranked, the records whose Count is not zero.
	Holding []int64 `json:"h"`
}

// NewStats returns the statistics of no records.
func (q *Query) NewStats() *Stats { return &Stats{Holding: make([]int64, len(q.Ranked))} }

// Add counts one record.
func (s *Stats) Add(counts []Count, length int) {
	s.Records, s.Length = s.Records+1, s.Length+int64(length)
	for i, count := range counts {
		if count != (Count{}) {
			s.Holding[i]++
		}
	}
}

// Merge adds the statistics of other records.
func (s *Stats) Merge(other *Stats) {
	s.Records, s.Length = s.Records+other.Records, s.Length+other.Length
	for i, holding := range other.Holding {
		s.Holding[i] += holding
	}
}

// IsTitle reports whether a top-level field is a record's title, in which words count for more.
func (p *Plan) IsTitle(field string) bool { return slices.Contains(p.shape.Meaning.Title, field) }

// Count fills counts, which has an element for each of Query.Ranked, and
// returns how many index terms the record has in the searched fields.
func (p *Plan) Count(object []byte, counts []Count) (length int) {
	clear(counts)
	title := false
	p.tokens.Each(object, func(field string) bool {
		title = p.IsTitle(field)
		return p.Searches(field)
	}, func(term []byte) {
		length++
		for i := range p.Ranked {
			fit := p.Ranked[i].Fit(term)
			if title {
				counts[i].Title += fit
			} else {
				counts[i].Rest += fit
			}
		}
	})
	return length
}

// These are BM25's usual k1 and b, and what a word in a title counts for.
const (
	saturation  = 1.2
	lengthShare = 0.75
	titleWeight = 3
)

// Scorer computes BM25F, in which a long body does not dilute the title.
type Scorer struct {
	rarity  []float64
	perTerm float64
}

// Scorer returns the scorer for records with these statistics.
func (s *Stats) Scorer() *Scorer {
	scorer := &Scorer{perTerm: lengthShare * float64(s.Records) / float64(max(s.Length, 1))}
	for _, holding := range s.Holding {
		scorer.rarity = append(scorer.rarity, math.Log1p((float64(s.Records-holding)+0.5)/(float64(holding)+0.5)))
	}
	return scorer
}

// Score rates a record by its counts and length. Higher is better, and the same
// arguments always give the same bits, so an index and a scan agree on ties.
func (s *Scorer) Score(counts []Count, length int) (score float64) {
	// The conversions forbid fused operations, whose use could differ between callers.
	dilution := 1 - lengthShare + float64(s.perTerm*float64(length))
	for i, count := range counts {
		frequency := float64(titleWeight*float64(count.Title)) + float64(count.Rest)/dilution
		score += s.rarity[i] * (saturation + 1) * frequency / (frequency + saturation*fitWhole)
	}
	return score
}
