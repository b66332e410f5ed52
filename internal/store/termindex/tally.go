package termindex

import (
	"slices"
	"sync"

	"pdpp/internal/domain/querylang"
)

// tally adds up lists of postings by record. It keeps a stack of sorted lists, and merges
// the top two whenever they are near in length, so a long list is seldom copied. Once
// it has met many postings, a slot for each record is quicker.
type tally struct {
	records, postings int
	holders           []holder
	// starts says where each list begins.
	starts []int
	spare  []holder
	// slots is empty until it is in use.
	slots []holder
}

var tallies = sync.Pool{New: func() any { return new(tally) }}

func (h *holder) join(other holder) {
	h.record, h.Title, h.Rest, h.positions = other.record, h.Title+other.Title, h.Rest+other.Rest, h.positions|other.positions
}

func (p posting) holder(each querylang.Count) holder {
	return holder{p.record, querylang.Count{Title: each.Title * p.count, Rest: each.Rest * p.count}, p.positions()}
}

// add takes what each occurrence counts for.
func (t *tally) add(postings []posting, each querylang.Count) {
	if t.postings += len(postings); t.postings > t.records/2 && len(t.slots) == 0 {
		t.slots = append(t.slots, make([]holder, t.records)...)
		for _, h := range t.holders {
			t.slots[h.record].join(h)
		}
	}
	if len(t.slots) > 0 {
		for _, p := range postings {
			t.slots[p.record].join(p.holder(each))
		}
		return
	}
	t.starts, t.holders = append(t.starts, len(t.holders)), slices.Grow(t.holders, len(postings))
	for _, p := range postings {
		t.holders = append(t.holders, p.holder(each))
	}
	for top := len(t.starts) - 1; top > 0 && t.starts[top]-t.starts[top-1] <= 2*(len(t.holders)-t.starts[top]); top-- {
		t.mergeTop()
	}
}

func (t *tally) mergeTop() {
	top := len(t.starts) - 1
	// The merged list never overtakes what is left of the upper one.
	t.spare = append(t.spare[:0], t.holders[t.starts[top-1]:t.starts[top]]...)
	lower, upper, merged := t.spare, t.holders[t.starts[top]:], t.holders[:t.starts[top-1]]
	for _, h := range upper {
		for ; len(lower) > 0 && lower[0].record < h.record; lower = lower[1:] {
			merged = append(merged, lower[0])
		}
		if len(lower) > 0 && lower[0].record == h.record {
			h.join(lower[0])
			lower = lower[1:]
		}
		merged = append(merged, h)
	}
	t.holders, t.starts = append(merged, lower...), t.starts[:top]
}

// take returns the sums in order, and empties the tally.
func (t *tally) take() (sums []holder) {
	if len(t.slots) > 0 {
		sums = slices.DeleteFunc(t.slots, func(h holder) bool { return h.positions == 0 })
	} else {
		for len(t.starts) > 1 {
			t.mergeTop()
		}
		sums = t.holders
	}
	t.postings, t.holders, t.starts, t.slots = 0, t.holders[:0], t.starts[:0], t.slots[:0]
	return slices.Clone(sums)
}
