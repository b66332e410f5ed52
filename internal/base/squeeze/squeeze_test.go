package squeeze

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/s2"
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

// quick makes a block of a kind that is no longer written.
func quick(mark byte, plain []byte) []byte {
	symbols := plain
	if mark == matchedMark {
		symbols = s2.Encode(nil, plain)
	}
	coded, _, err := huff0.Compress4X(symbols, nil)
	if err != nil {
		panic(err)
	}
	return append(binary.AppendUvarint([]byte{mark}, uint64(len(symbols))), coded...)
}

func TestEveryBlockExpandsToItsContent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var room []byte
	expands := func(block, plain []byte) {
		t.Helper()
		var err error
		if room, err = Expand(room, block); err != nil || !bytes.Equal(room, plain) {
			t.Fatalf("%d bytes came back as %d: %v", len(plain), len(room), err)
		}
	}
	for _, size := range []int{0, 1, 300, 40_000, maxQuickBytes + 1} {
		for _, content := range []func(*rand.Rand, int) []byte{prose, rows, noise} {
			plain := content(random, size)
			expands(Compress(nil, plain), plain)
		}
	}
	for _, mark := range []byte{matchedMark, literalMark} {
		plain := prose(random, 40_000)
		expands(quick(mark, plain), plain)
	}
}

// FuzzExpand requires that any bytes survive as content, and cause no panic as a block.
func FuzzExpand(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	f.Add(quick(matchedMark, rows(random, 9000)))
	f.Add(quick(literalMark, prose(random, 900)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		_, _ = Expand(nil, raw)
		if plain, err := Expand(nil, Compress(nil, raw)); err != nil || !bytes.Equal(plain, raw) {
			t.Errorf("%q came back as %q: %v", raw, plain, err)
		}
	})
}
