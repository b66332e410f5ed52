package charset

import (
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"
)

// Mended keeps what is UTF-8, and reads every other byte as windows-1252.
var Mended encoding.Encoding = mended{}

type mended struct{ transform.NopResetter }

func (m mended) NewDecoder() *encoding.Decoder { return &encoding.Decoder{Transformer: m} }

func (mended) NewEncoder() *encoding.Encoder { return encoding.Nop.NewEncoder() }

func (mended) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[nSrc:])
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(src[nSrc])
		}
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}

// Decode returns a short text, such as a mail header, as UTF-8. Where the guess
// is doubtful it falls back on windows-1252, from which the bytes can be had again.
func Decode(raw []byte) (string, Guess) {
	if utf8.Valid(raw) {
		return string(raw), Guess{Name: "utf-8"}
	}
	guess := SampleOf(raw).Guess()
	if guess.Doubtful || guess.Western() {
		guess.Name, guess.Encoding = windows1252, Mended
	}
	text, _ := guess.Encoding.NewDecoder().Bytes(raw) // these decoders replace what they cannot read
	return string(text), guess
}
