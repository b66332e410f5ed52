package squeeze

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
)

func prose(random *rand.Rand, size int) []byte {
	const letters = "eeeetttaaooiinnsshrdlcumwfgypb     "
	text := make([]byte, size)
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return text
}

func rows(random *rand.Rand, size int) (text []byte) {
	for len(text) < size {
		text = fmt.Appendf(text, `{"currency":"EUR","description":"Card payment","amount":%d}`, random.IntN(1000))
	}
	return text[:size]
}

func noise(random *rand.Rand, size int) []byte {
	text := make([]byte, size)
	for i := range text {
		text[i] = byte(random.Uint32())
	}
	return text
}

func TestEveryBlockExpandsToItsContent(t *testing.T) {
	random, marks := rand.New(rand.NewPCG(1, 2)), map[byte]int{}
	var quick Quick
	var room []byte
	for range 600 {
		content := []func(*rand.Rand, int) []byte{prose, rows, noise}[random.IntN(3)]
		plain := content(random, []int{0, 1, 11, 12, 300, 40_000, maxQuickBytes, maxQuickBytes + 1}[random.IntN(8)])
		block := quick.Append([]byte("kept"), plain)
		var err error
		if room, err = Expand(room, block[4:]); err != nil || !bytes.Equal(room, plain) || string(block[:4]) != "kept" {
			t.Fatalf("%d bytes came back as %d: %v", len(plain), len(room), err)
		}
		if IsQuick(block[4:]) {
			marks[block[4]]++
		}
	}
	if marks[matchedMark] == 0 || marks[literalMark] == 0 {
		t.Errorf("the kinds of quick block were %v", marks)
	}
}

func TestQuickKeepsFindingRepeatsWhereTheyAre(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var quick Quick
	for range 10 {
		plain := rows(random, 40_000)
		if got, tight := quick.Append(nil, plain), Tight(nil, plain); len(got) > len(plain)/8 || IsQuick(tight) {
			t.Fatalf("%d bytes became %d quickly and %d tightly", len(plain), len(got), len(tight))
		}
	}
}

// FuzzExpand requires that any bytes survive as content, and cause no panic as a block.
func FuzzExpand(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	f.Add(new(Quick).Append(nil, rows(random, 9000)))
	f.Add((&Quick{unmatched: 1}).Append(nil, prose(random, 900)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		_, _ = Expand(nil, raw)
		for _, quick := range []Quick{{}, {unmatched: 1}} {
			if plain, err := Expand(nil, quick.Append(nil, raw)); err != nil || !bytes.Equal(plain, raw) {
				t.Errorf("%q came back as %q: %v", raw, plain, err)
			}
		}
	})
}
