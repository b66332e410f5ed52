package blockfile

import (
	"testing"

	"pdpp/internal/store/seal"
	. "pdpp/internal/testenv/must"
)

func TestABlockOpensOnlyWhereItBelongs(t *testing.T) {
	here, at := Sealer{"cin_33333333", seal.NewBlockKey([]byte("test"))}, Address{Log, 1, 5}
	sealed := here.Seal(at, []byte("text")).Sealed
	Got(here.Open(at, sealed, nil))(t)
	for _, other := range []Address{{Keys, 1, 5}, {Log, 2, 5}, {Log, 1, 6}} {
		if _, err := here.Open(other, sealed, nil); err == nil {
			t.Errorf("it opens at %v", other)
		}
	}
	if _, err := (Sealer{"cin_44444444", here.Key}).Open(at, sealed, nil); err == nil {
		t.Error("it opens in another connection")
	}
}
