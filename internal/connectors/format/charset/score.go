package charset

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// What things cost, in bits, that the letters of a language do not cover.
const (
	bitsUndefined     = 40
	bitsForeignLetter = 13
	bitsUsualSymbol   = 6
	bitsOddSymbol     = 14
	// bitsOddPlace is added for a character that its neighbours make unlikely.
	bitsOddPlace = 7
	// A two-byte character costs one of these if it is not among the commonest.
	bitsEveryday = 13.5
	bitsRare     = 24
	// bitsSwallowed is what a two-byte character is credited for an ASCII
	// byte inside it, which costs the other readings nothing.
	bitsSwallowed = 4
)

const usualSymbols = "€£¥§©®°«»–—‘’“”„…•·´ºª¿¡№×½²³µ™₪\u00a0\u00ad" + "　、。，．・：；？！（）「」『』【】《》－／～￥＊"

// reading is a sample as one encoding has it.
type reading struct {
	candidate
	text string
	bits float64
}

func (c candidate) read(words [][]byte) reading {
	r := reading{candidate: c, bits: c.prior}
	letters := map[rune]int{}
	var text strings.Builder
	decoder := c.encoding.NewDecoder()
	for _, word := range words {
		decoded, _ := decoder.Bytes(word) // these decoders replace what they cannot read
		text.Write(decoded)
		r.bits -= bitsSwallowed * float64(asciiBytes(word)-asciiBytes(decoded))
		runes := []rune(string(decoded))
		if len(word) == maxWordSize {
			runes = runes[:len(runes)-1] // it may be half a character
		}
		r.bits += shapeBits(runes, letters)
	}
	r.text, r.bits = text.String(), r.bits+c.letterBits(letters)
	return r
}

// letterBits is what the letters cost in the language that suits them best.
func (c candidate) letterBits(letters map[rune]int) float64 {
	least := math.Inf(1)
	for _, l := range c.languages {
		total := 0.0
		for r, count := range letters {
			bits, known := l[r]
			if !known {
				bits = c.unlistedBits(r)
			}
			total += bits * float64(count)
		}
		least = min(least, total)
	}
	return least
}

func (c candidate) unlistedBits(r rune) float64 {
	if c.everyday[0] == 0 {
		return bitsForeignLetter
	}
	encoded, err := c.encoding.NewEncoder().String(string(r))
	if err != nil || len(encoded) != 2 {
		return bitsRare
	}
	code := uint16(encoded[0])<<8 | uint16(encoded[1])
	switch {
	case r >= 'Ａ' && r <= 'ｚ':
		return bitsEveryday - 4
	case code < c.everyday[0] || code > c.everyday[1] || c.everyday[0] == 0xb0a1 && encoded[1] < 0xa1:
		return bitsRare
	}
	return bitsEveryday
}

func isLetter(r rune) bool {
	return unicode.IsLetter(r) && r != 'º' && r != 'ª' && r != 'µ' || unicode.IsMark(r)
}

// isLatin is true of ASCII letters too.
func isLatin(r rune) bool { return r < 0x250 && isLetter(r) }

// shapeBits is what a word costs whatever its language. It counts the word's
// letters above ASCII into letters.
func shapeBits(word []rune, letters map[rune]int) (bits float64) {
	at := func(i int) rune {
		if i < 0 || i >= len(word) {
			return ' '
		}
		return word[i]
	}
	for i, r := range word {
		before, after := at(i-1), at(i+1)
		switch {
		case r < utf8.RuneSelf:
		case r == utf8.RuneError || unicode.IsControl(r):
			bits += bitsUndefined
		case isLetter(r):
			lower := unicode.ToLower(r)
			if r == 'İ' {
				lower = 'ı' // as common in Turkish, and its own lower case is ASCII
			}
			letters[lower]++
			bits += placeBits(at(i-2), before, r, after)
		default:
			bits += symbolBits(before, r, after)
		}
	}
	return bits
}

func symbolBits(before, r, after rune) float64 {
	bits := float64(bitsOddSymbol)
	if strings.ContainsRune(usualSymbols, r) || r >= '０' && r <= '９' {
		bits = bitsUsualSymbol
	} else if r >= '←' {
		bits = bitsRare
	}
	inWord := isLetter(before) && isLetter(after) && r < 0x3000 && !strings.ContainsRune("’´·–—…\u00a0\u00ad", r)
	opensLate := strings.ContainsRune("¿¡£¥§„‘", r) && isLetter(before)
	closesEarly := strings.ContainsRune("£¥®™”…€", r) && isLetter(after)
	if inWord || opensLate || closesEarly {
		bits += bitsOddPlace
	}
	return bits
}

// placeBits judges the letter r by its neighbours.
func placeBits(earlier, before, r, after rune) (bits float64) {
	accented := func(r rune) bool { return r >= utf8.RuneSelf && isLatin(r) }
	ascii := func(r rune) bool { return r < utf8.RuneSelf && isLetter(r) }
	for _, odd := range []bool{
		unicode.IsUpper(r) && (unicode.IsLower(before) || unicode.IsUpper(before) && unicode.IsLower(after)),
		unicode.IsLower(r) && r != 'ß' && (ascii(after) && unicode.IsUpper(after) || unicode.IsUpper(before) && unicode.IsUpper(earlier)),
		// Scripts do not mix in a word, and Latin ones seldom have three accents in a row.
		!isLatin(r) && ascii(before), !isLatin(r) && ascii(after),
		accented(r) && accented(before) && accented(earlier),
		accented(r) && !isLetter(before) && !isLetter(after) && !strings.ContainsRune("àèéåáíóøô", unicode.ToLower(r)),
		strings.ContainsRune("ςךםןףץةى", r) && isLetter(after),
		strings.ContainsRune("ьъыйßðąęńğůě", unicode.ToLower(r)) && !isLetter(before),
		strings.ContainsRune("ьыЬЫ", r) && strings.ContainsRune("аеиоуыэюягкх", unicode.ToLower(before)),
		strings.ContainsRune("ìòù", r) && isLetter(after),
		// Half-width katakana are what most single bytes look like in Shift JIS.
		r >= 'ｦ' && r <= 'ﾟ' && isLetter(before) && (before < 'ｦ' || before > 'ﾟ'),
	} {
		if odd {
			bits += bitsOddPlace
		}
	}
	// Most text is in lower case, which tells apart code pages that swap the cases.
	if unicode.IsUpper(r) && !isLatin(r) && unicode.IsUpper(before) && !isLetter(earlier) {
		bits += 1.5
	}
	return bits
}

func asciiBytes(text []byte) (n int) {
	for _, b := range text {
		if b < utf8.RuneSelf {
			n++
		}
	}
	return n
}
