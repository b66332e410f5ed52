package bloom

import (
	"math/rand/v2"
	"testing"
)

func TestAFilterHoldsItsKeysAndFewOthers(t *testing.T) {
	const keys = 50_000
	filter, random := New(20*keys), rand.New(rand.NewPCG(1, 2))
	for range keys {
		h := Hash{random.Uint64(), random.Uint64()}
		if held := filter.MayHold(h); filter.Add(h) == held || !filter.MayHold(h) {
			t.Fatalf("%v was not added", h)
		}
	}
	wrong := 0
	for range keys {
		if filter.MayHold(Hash{random.Uint64(), random.Uint64()}) {
			wrong++
		}
	}
	if wrong > keys/1000 {
		t.Errorf("%d of %d answers were false", wrong, keys)
	}
}

// Stored filters depend on which bits a key sets.
func TestTheLayoutStaysTheSame(t *testing.T) {
	filter := New(8 * LineBytes)
	filter.Add(Hash{Line: 1 << 63, Picks: 9 | 31<<5 | 16<<35})
	want := make(Filter, 2*LineBytes)
	copy(want[LineBytes:], []byte{0, 2, 0, 0, 0, 0, 0, 128, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0})
	if string(filter) != string(want) {
		t.Errorf("got %v, want %v", filter, want)
	}
}
