package search

import (
	"cmp"
	"context"
	"slices"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// indexed is the finder that asks the store's index, and scans what that does not cover.
type indexed struct {
	slice *grants.Slice
	plan  *querylang.Plan
	// found is nil until the index has been asked.
	found *vault.Found
	// opening holds the candidates that bestFirst is opening, in the order of the log.
	opening []scored
}

func (f *indexed) ask(ctx context.Context, ranked, counted bool) error {
	if f.found != nil {
		return nil
	}
	found, err := f.slice.Search(ctx, f.plan, ranked, counted)
	f.found = &found
	return err
}

// eachUncovered comes after the index's candidates, so that it meets one that has changed since.
func (f *indexed) eachUncovered(ctx context.Context, visit func(recordlog.Entry)) error {
	if err := f.slice.Open(ctx, f.found.Unindexed, visit); err != nil {
		return err
	}
	return f.slice.EachAfter(ctx, f.found.Covered, visit)
}

func (f *indexed) Survey(ctx context.Context, stats *querylang.Stats) error {
	if err := f.ask(ctx, true, true); err != nil {
		return err
	}
	stats.Merge(&f.found.Stats)
	counts := make([]querylang.Count, len(f.plan.Ranked))
	return f.eachUncovered(ctx, func(entry recordlog.Entry) { stats.Add(counts, f.plan.Count(entry.Data, counts)) })
}

func (f *indexed) Candidates(ctx context.Context, within *scoreWindow, visit func(recordlog.Entry)) error {
	err := f.ask(ctx, within != nil, false)
	if err == nil && within == nil {
		err = f.slice.Open(ctx, f.found.Seqs, visit)
	} else if err == nil {
		err = f.bestFirst(ctx, within, visit)
	}
	if err != nil {
		return err
	}
	return f.eachUncovered(ctx, visit)
}

// bestFirst opens the best candidates, and then twice as many, until the rest cannot
// get on the page. Each round goes in the order of the log, so no block is opened twice.
func (f *indexed) bestFirst(ctx context.Context, within *scoreWindow, visit func(recordlog.Entry)) error {
	terms, left := len(f.plan.Ranked), make([]scored, 0, len(f.found.Seqs))
	for i, seq := range f.found.Seqs {
		if score := within.Score(f.found.Counts[i*terms:][:terms], int(f.found.Lengths[i])); !within.Above(score) && !within.Below(score) {
			left = append(left, scored{score, seq})
		}
	}
	var seqs []uint64
	for round := within.page.Limit + 1; len(left) > 0; round *= 2 {
		best := takeBest(left, round)
		slices.SortFunc(best, func(a, b scored) int { return cmp.Compare(a.seq, b.seq) })
		f.opening, seqs = best, seqs[:0]
		for _, candidate := range best {
			seqs = append(seqs, candidate.seq)
		}
		if err := f.slice.Open(ctx, seqs, visit); err != nil {
			return err
		}
		left = slices.DeleteFunc(left[len(best):], func(candidate scored) bool { return within.Below(candidate.score) })
	}
	return nil
}

func (f *indexed) Score(seq uint64) (float64, bool) {
	i, known := slices.BinarySearchFunc(f.opening, seq, func(candidate scored, seq uint64) int { return cmp.Compare(candidate.seq, seq) })
	if !known {
		return 0, false
	}
	return f.opening[i].score, true
}

type scored struct {
	score float64
	seq   uint64
}

// takeBest moves the n best to the front, in no order, and returns them.
func takeBest(all []scored, n int) []scored {
	if n >= len(all) {
		return all
	}
	// The front is a heap with its worst on top.
	best := all[:n]
	slices.SortFunc(best, func(a, b scored) int { return cmp.Compare(a.score, b.score) })
	for i := n; i < len(all); i++ {
		if all[i].score <= best[0].score {
			continue
		}
		best[0], all[i] = all[i], best[0]
		for at, child := 0, 1; child < n; at, child = child, 2*child+1 {
			if child+1 < n && best[child+1].score < best[child].score {
				child++
			}
			if best[at].score <= best[child].score {
				break
			}
			best[at], best[child] = best[child], best[at]
		}
	}
	return best
}

// Sparse also tells the slice which records a walk in order need not open.
func (f *indexed) Sparse(ctx context.Context, limit int) (bool, error) {
	if err := f.ask(ctx, false, false); err != nil {
		return false, err
	}
	// Opening a record costs about as much as passing over this many in the order.
	const passesPerOpen = 200
	candidates, covered := len(f.found.Seqs)+len(f.found.Unindexed), f.found.Covered
	head, err := f.slice.Head()
	if covered > 0 && head-covered < reads.Patience && uint64(max(candidates-limit, 0)*candidates*passesPerOpen) <= uint64(limit)*covered {
		return true, err
	}
	f.slice.Prefer(func(seq uint64) bool {
		_, candidate := slices.BinarySearch(f.found.Seqs, seq)
		_, unknown := slices.BinarySearch(f.found.Unindexed, seq)
		return candidate || unknown || seq > covered
	})
	return false, err
}
