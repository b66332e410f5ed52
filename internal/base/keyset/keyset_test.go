package keyset

import (
	"strconv"
	"testing"
)

func TestEachKeyIsNewOnceInEachSpace(t *testing.T) {
	var set Set
	for _, wantNew := range []bool{true, false} {
		for i := range 20_000 {
			space, key := strconv.Itoa(i%2), strconv.Itoa(i/2)
			if set.Has(space, key) == wantNew || set.Add(space, key) != wantNew {
				t.Fatalf("%s/%s: want new to be %t", space, key, wantNew)
			}
		}
	}
}
