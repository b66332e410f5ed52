package search

import (
	"context"

	"pdpp/internal/core/grants"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/recordlog"
)

// finder looks through one slice for one plan. It only saves work: the plan
// confirms every record that it gives. Like the slice, it must count
// and give only the records and fields that the caller sees.
type finder interface {
	// Survey adds all of the slice's records to stats, as Plan.Count counts them.
	Survey(ctx context.Context, stats *querylang.Stats) error
	// Candidates visits every record that may match, once, in any order. If
	// within is not nil, it may leave out those whose scores lie outside it, and
	// does least work by going from the best score down. visit must not block.
	Candidates(ctx context.Context, within *scoreWindow, visit func(recordlog.Entry)) error
	// Score returns the score of the candidate that is being visited, if that is known without reading it.
	Score(seq uint64) (score float64, known bool)
	// Sparse reports whether opening all the candidates is quicker than reading
	// records, newest first, until limit of them match.
	Sparse(ctx context.Context, limit int) (bool, error)
}

// finderFor chooses how a slice is searched.
func (s *Service) finderFor(slice *grants.Slice, plan *querylang.Plan) finder {
	if all, isAnd := plan.Root.(querylang.And); s.scanOnly || isAnd && len(all) == 0 {
		return scanner{slice, plan}
	}
	return &indexed{slice: slice, plan: plan}
}

// scanner is the finder that reads every record.
type scanner struct {
	slice *grants.Slice
	plan  *querylang.Plan
}

func (s scanner) Survey(ctx context.Context, stats *querylang.Stats) error {
	counts := make([]querylang.Count, len(s.plan.Ranked))
	return s.slice.Each(ctx, func(entry recordlog.Entry) { stats.Add(counts, s.plan.Count(entry.Data, counts)) })
}

func (s scanner) Candidates(ctx context.Context, _ *scoreWindow, visit func(recordlog.Entry)) error {
	return s.slice.Each(ctx, visit)
}

func (scanner) Score(uint64) (float64, bool) { return 0, false }

func (scanner) Sparse(context.Context, int) (bool, error) { return false, nil }
