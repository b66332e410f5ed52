package charset

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

func TestUTF7(t *testing.T) {
	for raw, want := range map[string]string{"1 +- 1": "1 + 1", "+IKw-5": "€5", "+IKw.": "€.", "+2D3eAA-!": "😀!", "+AOQ--": "ä-"} {
		if got, err := UTF7.NewDecoder().String(raw); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", raw, got, err, want)
		}
	}
}

func FuzzSevenBit(f *testing.F) {
	f.Add("Gr+APwA3w-e +2D3eAA-")
	f.Add("\x1b$)C\x0e?)G`\x0f \x0e0hH9\x0f")
	f.Fuzz(func(t *testing.T, raw string) {
		for _, e := range []encoding.Encoding{UTF7, ISO2022KR, ISO2022CN} {
			whole, err := e.NewDecoder().String(raw)
			pieces, _ := io.ReadAll(transform.NewReader(iotest.OneByteReader(strings.NewReader(raw)), e.NewDecoder()))
			if err != nil || !utf8.ValidString(whole) || whole != string(pieces) {
				t.Errorf("got %q whole (%v), and %q byte by byte", whole, err, pieces)
			}
		}
	})
}
