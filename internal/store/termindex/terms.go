package termindex

import (
	"bytes"
	"encoding/binary"
	"math"

	"pdpp/internal/domain/querylang"
)

// A block of terms holds the offset of its first term's postings and the number of its
// terms, which are in order. Then come a byte for each that says how much it shares with
// the one before, the rest of each and a zero, and the size of each one's postings. It is
// read into a text of whole terms with a zero around each, so one search finds any fragment.

// termsBlockBytes compress to just under a page.
const termsBlockBytes = 6000

// stretch is where a term's postings lie.
type stretch struct{ offset, length int }

// termCursor steps through a block of terms.
type termCursor struct {
	// text begins with the zero before the next term.
	text, sizes []byte
	at          stretch
}

func number(raw []byte) (value int, rest []byte, ok bool) {
	wide, n := binary.Uvarint(raw)
	return int(wide), raw[max(n, 0):], n > 0 && wide < math.MaxInt/2
}

func (r Reader) terms(block int) (c termCursor, err error) {
	raw, err := r.Source(Place{termsSection, block})
	if err != nil {
		return c, err
	}
	offset, raw, ok := number(raw)
	count, raw, counted := number(raw)
	if !ok || !counted || count > len(raw) {
		return c, ErrMalformed
	}
	text, last := make([]byte, 1, 2*len(raw)), 1
	shared, raw := raw[:count], raw[count:]
	for _, n := range shared {
		start, end := len(text), bytes.IndexByte(raw, 0)
		if end < 0 || int(n) > max(start-1-last, 0) {
			return c, ErrMalformed
		}
		text = append(append(text, text[last:][:n]...), raw[:end+1]...)
		last, raw = start, raw[end+1:]
	}
	return termCursor{text: text, sizes: raw, at: stretch{offset: offset}}, nil
}

func (c *termCursor) step() {
	length, rest, ok := number(c.sizes)
	c.at, c.sizes = (stretch{c.at.offset + c.at.length, length}), rest
	if !ok {
		c.at.length = 0
	}
}

// next returns the next term, or nil, and moves at to its postings.
func (c *termCursor) next() []byte {
	if len(c.text) < 2 {
		return nil
	}
	end := 1 + bytes.IndexByte(c.text[1:], 0)
	term := c.text[1:end]
	c.text = c.text[end:]
	c.step()
	return term
}

// find is next for the terms whose text, with its zeros, holds a pattern.
func (c *termCursor) find(pattern []byte) []byte {
	at := bytes.Index(c.text, pattern)
	if at < 0 {
		return nil
	}
	start := max(bytes.LastIndexByte(c.text[:at+1], 0), 0)
	for range bytes.Count(c.text[:start], []byte{0}) {
		c.step()
	}
	c.text = c.text[start:]
	return c.next()
}

func patternOf(term querylang.Term) (pattern []byte) {
	if term.AtStart {
		pattern = append(pattern, 0)
	}
	pattern = append(pattern, term.Text...)
	if term.AtEnd {
		pattern = append(pattern, 0)
	}
	return pattern
}

// eachFit visits the terms that fit a query's, with where their postings lie.
func (r Reader) eachFit(term querylang.Term, visit func(fit uint32, at stretch) error) error {
	pattern := patternOf(term)
	return r.eachLikelyBlock(pattern, func(block int) error {
		cursor, err := r.terms(block)
		for found := cursor.find(pattern); err == nil && found != nil; found = cursor.find(pattern) {
			if fit := term.Fit(found); fit > 0 {
				err = visit(fit, cursor.at)
			}
		}
		return err
	})
}
