package radix

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortAgreesWithComparing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	backwards := func(a, b Rank) int { return b.Index - a.Index }
	for size := range 300 {
		ranks, mask := make([]Rank, size), random.Uint64()&random.Uint64()&random.Uint64()
		for i := range ranks {
			ranks[i] = Rank{random.Uint64() & mask, i}
		}
		want := slices.SortedFunc(slices.Values(ranks), func(a, b Rank) int { return cmp.Or(cmp.Compare(a.Start, b.Start), backwards(a, b)) })
		Sort(ranks, backwards)
		if !slices.Equal(ranks, want) {
			t.Fatalf("got %v, want %v", ranks, want)
		}
	}
}
