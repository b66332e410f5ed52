package mailparse

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestTheQuickWayReadsDatesAsTheThoroughOne(t *testing.T) {
	random, quick := rand.New(rand.NewPCG(1, 2)), 0
	for i := range 6000 {
		at := time.Unix(random.Int64N(4e9), 0).In(time.FixedZone("", (random.IntN(97)-48)*900))
		text := []byte(at.Format([]string{time.RFC1123Z, time.ANSIC, time.RubyDate}[i%3]))
		if i%2 == 0 {
			text[random.IntN(len(text))] = "0169 ,.:-+a"[random.IntN(11)]
		}
		got, want := UsualDate(string(text)), unusualDate(string(text))
		if got == nil {
			continue
		}
		quick++
		if want == nil || !got.Equal(*want) {
			t.Errorf("%q is read as %v, want %v", text, got, want)
		}
	}
	if quick < 3000 {
		t.Errorf("only %d dates took the quick way", quick)
	}
}
