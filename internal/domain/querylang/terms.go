package querylang

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"
)

// TermsVersion must change whenever any text gives other terms, so that indexes are built again.
const TermsVersion = "2"

// MaxTermBytes bounds an index term. A longer word is cut into windows that
// overlap by half, so any piece of up to half this size lies whole in one of them.
const MaxTermBytes = 64

const maxPiece = MaxTermBytes / 2

// Tokenizer splits records into index terms: folded words, overlapping pairs of
// the letters of unspaced scripts, and the joined digits of phone numbers. Once
// its buffers have grown it does not allocate. It is not safe for concurrent use.
type Tokenizer struct {
	walker walker
	folded []byte
	digits [maxDigits]byte
}

// Each calls field for every top-level member of a JSON object that holds a
// string or a number and, if that returns true, term for each term within it.
// Neither may keep its argument.
func (t *Tokenizer) Each(object []byte, field func(name string) bool, term func([]byte)) {
	w := &t.walker
	w.reset(object)
	member, wanted := 0, false
	for raw, kind := w.next(); kind != endOfObject; raw, kind = w.next() {
		if kind != textScalar {
			continue
		}
		if member != w.member {
			member, wanted = w.member, field(w.path[0])
		}
		if wanted {
			t.folded = foldJSON(t.folded[:0], raw)
			t.split(t.folded, term)
		}
	}
}

func (t *Tokenizer) split(text []byte, term func([]byte)) {
	digits := false
	for at := 0; at < len(text); {
		// Most words are plain ASCII, and end at a space.
		start := at
		if at+16 <= len(text) {
			first, second := lettersAtStart(text[at:]), lettersAtStart(text[at+8:])
			at += first + first/8*second
		}
		for at < len(text) && text[at]-'a' < 26 {
			at++
		}
		if at < len(text) && text[at] == ' ' && at-start <= MaxTermBytes {
			if at > start {
				term(text[start:at])
			}
			at++
			continue
		}
		var class runeClass
		switch class, at = nextRun(text, start); class {
		case pairedRune:
			eachPair(text[start:at], term)
		case wordRune:
			word := text[start:at]
			// A number that goes on after a gap ends a word with a digit.
			digits = digits || isDigit(word[len(word)-1])
			for ; len(word) > MaxTermBytes; word = word[maxPiece:] {
				term(word[:MaxTermBytes])
			}
			term(word)
		}
	}
	if digits {
		eachSpacedNumber(view(text), &t.digits, func(digits []byte, _, _ int) { term(digits) })
	}
}

// lettersAtStart counts, up to eight, the plain letters that text begins with. It has no
// branch, which would be mispredicted at the end of every word.
func lettersAtStart(text []byte) int {
	return bits.TrailingZeros64(within(binary.LittleEndian.Uint64(text), 'a', 'z')^highBits) / 8
}

type runeClass uint8

const (
	otherRune runeClass = iota
	wordRune
	pairedRune
)

// nextRun returns the class of the character at start, and where that class ends.
func nextRun(text []byte, start int) (class runeClass, end int) {
	for end = start; end < len(text); {
		next, size := otherRune, 1
		if c := text[end]; c-'a' < 26 || isDigit(c) {
			next = wordRune
		} else if c >= utf8.RuneSelf {
			next, size = classOf(text[end:])
		}
		if end > start && next != class {
			break
		}
		class, end = next, end+size
	}
	return class, end
}

func classOf(text []byte) (_ runeClass, size int) {
	r, size := utf8.DecodeRune(text)
	switch {
	case unspaced(r):
		return pairedRune, size
	case unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r):
		return wordRune, size
	}
	return otherRune, size
}

// eachPair visits every two adjacent characters, or the only one.
func eachPair(run []byte, visit func([]byte)) {
	_, first := utf8.DecodeRune(run)
	if first == len(run) {
		visit(run)
	}
	for first < len(run) {
		_, second := utf8.DecodeRune(run[first:])
		visit(run[:first+second])
		run, first = run[first:], second
	}
}

// Term is a piece of a query that an index can look up. Wherever the query's
// text occurs in a value, each of its Terms fits one of the value's index terms.
type Term struct {
	Text string
	// AtStart and AtEnd say that Text must begin, or end, the index term.
	AtStart, AtEnd bool
}

// What one occurrence counts for: a whole word, its beginning, or another part of it.
const (
	fitWhole  = 8
	fitPrefix = 4
	fitInside = 1
)

// Fit returns how much an index term counts towards t, and 0 if it does not fit.
func (t Term) Fit(indexTerm []byte) uint32 {
	term := view(indexTerm)
	switch {
	case len(term) < len(t.Text):
	case term == t.Text:
		return fitWhole
	case t.AtEnd:
		if !t.AtStart && strings.HasSuffix(term, t.Text) {
			return fitInside
		}
	case strings.HasPrefix(term, t.Text):
		return fitPrefix
	case !t.AtStart && strings.Contains(term, t.Text):
		return fitInside
	}
	return 0
}

// termsOf returns the terms of a query's folded text. Punctuation alone has none.
func termsOf(folded string) (terms []Term) {
	text := []byte(folded)
	for start := 0; start < len(text); {
		class, end := nextRun(text, start)
		switch run := text[start:end]; {
		case class == pairedRune && utf8.RuneCount(run) > 1:
			eachPair(run, func(pair []byte) { terms = append(terms, Term{string(pair), true, true}) })
		case class != otherRune:
			terms = append(terms, Term{string(run[:min(len(run), maxPiece)]), start > 0, end < len(text) && len(run) <= maxPiece})
		}
		start = end
	}
	return terms
}
