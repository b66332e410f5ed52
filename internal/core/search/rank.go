package search

import (
	"context"
	"encoding/binary"
	"math"

	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
)

// scoreWindow is the scores that could still get on a page. It narrows as the page fills.
type scoreWindow struct {
	*querylang.Scorer
	page *reads.Merger
}

// Above reports whether a record with that score was on an earlier page.
func (w *scoreWindow) Above(score float64) bool {
	return w.page.After != nil && score > scoreOf(w.page.After.Order)
}

// Below reports whether the page is full of better records, and is known not to be the last.
func (w *scoreWindow) Below(score float64) bool {
	return w.page.Beyond != nil && score < scoreOf(w.page.Beyond.Order)
}

// best fills the page by relevance. Unless it is given statistics, it gathers
// them over all the sources, so that scores compare between connections.
func (s *request) best(ctx context.Context, page *reads.Merger, stats *querylang.Stats) (*querylang.Stats, error) {
	if stats == nil {
		stats = s.query.NewStats()
		for _, src := range s.sources {
			if err := src.finder.Survey(ctx, stats); err != nil {
				return nil, err
			}
		}
	}
	window := &scoreWindow{stats.Scorer(), page}
	counts := make([]querylang.Count, len(s.query.Ranked))
	for _, src := range s.sources {
		err := src.finder.Candidates(ctx, window, func(entry recordlog.Entry) {
			if !src.plan.Matches(entry.Data) {
				return
			}
			// Equal scores come newest first, unless that would tell of a hidden field.
			if entry.Order == jsonfield.OrderNull || !src.slice.Shows(src.slice.CursorField) {
				entry.Order = "\x00"
			}
			score, known := src.finder.Score(entry.Seq)
			if !known {
				score = window.Score(counts, src.plan.Count(entry.Data, counts))
			}
			entry.Order = scoreOrder(score) + entry.Order
			if h := (reads.Hit{Slice: src.slice, Entry: entry}); page.HasRoomFor(h) {
				page.Offer(h)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return stats, nil
}

// scoreOrder makes a score the start of an order value, so that one merger
// serves both orders. The bits of floats that are not negative sort as they do.
func scoreOrder(score float64) string {
	return string(binary.BigEndian.AppendUint64(nil, math.Float64bits(score)))
}

func scoreOf(order []byte) float64 { return math.Float64frombits(binary.BigEndian.Uint64(order)) }
