// Package textsearch finds words and phrases among the values of a JSON object,
// whatever their case and accents.
package textsearch

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/tidwall/gjson"
)

// The limits on a pattern.
const (
	MaxBytes = 1000
	MaxTerms = 32
)

// Pattern is terms that must all occur. It is not safe for concurrent use.
type Pattern struct {
	terms  [][]byte
	folded []byte
}

// Compile splits text into words, keeping what is in double quotes together.
func Compile(text string) (*Pattern, error) {
	if len(text) > MaxBytes || !utf8.ValidString(text) {
		return nil, fmt.Errorf("the text to search for must be UTF-8 of at most %d bytes", MaxBytes)
	}
	p := &Pattern{}
	for i, part := range strings.Split(text, `"`) {
		var folded []byte
		for _, r := range part {
			folded = foldRune(folded, r)
		}
		if words := bytes.Fields(folded); i%2 == 0 {
			p.terms = append(p.terms, words...)
		} else if len(words) > 0 {
			p.terms = append(p.terms, bytes.TrimSpace(folded))
		}
	}
	if len(p.terms) == 0 {
		return nil, errors.New("there is nothing to search for; give at least one word")
	}
	if len(p.terms) > MaxTerms {
		return nil, fmt.Errorf("a search takes at most %d words or phrases", MaxTerms)
	}
	return p, nil
}

// Matches reports whether each term is in some string or number of the object.
// The names of its members do not count.
func (p *Pattern) Matches(object []byte) bool {
	// Nothing keeps this string, and most records end here, so it is not copied.
	p.folded = foldJSON(p.folded[:0], unsafe.String(unsafe.SliceData(object), len(object)))
	for _, term := range p.terms {
		if !bytes.Contains(p.folded, term) {
			return false
		}
	}
	missing := slices.Clone(p.terms)
	eachValue(gjson.ParseBytes(object), func(value gjson.Result) {
		missing = slices.DeleteFunc(missing, p.within(value))
	})
	return len(missing) == 0
}

// within returns the test of a term against a value, valid until the next call.
func (p *Pattern) within(value gjson.Result) func(term []byte) bool {
	text := value.Raw
	if value.Type == gjson.String {
		text = text[1 : len(text)-1]
	}
	p.folded = foldJSON(p.folded[:0], text)
	return func(term []byte) bool { return bytes.Contains(p.folded, term) }
}

func eachValue(node gjson.Result, visit func(gjson.Result)) {
	switch node.Type {
	case gjson.String, gjson.Number:
		visit(node)
	case gjson.JSON:
		node.ForEach(func(_, child gjson.Result) bool {
			eachValue(child, visit)
			return true
		})
	}
}

// Found says where an object matched.
type Found struct {
	// Fields are the top-level fields that hold a term.
	Fields []string
	// Field is the first with a value that holds the most terms, and Snippet is from that value.
	Field, Snippet string
}

const (
	snippetRunes = 160
	leadRunes    = 16
)

// Find describes the match in an object that Matches.
func (p *Pattern) Find(object []byte) (found Found) {
	most := 0
	gjson.ParseBytes(object).ForEach(func(name, field gjson.Result) bool {
		eachValue(field, func(value gjson.Result) {
			held := slices.DeleteFunc(slices.Clone(p.terms), not(p.within(value)))
			if len(held) > 0 && !slices.Contains(found.Fields, name.Str) {
				found.Fields = append(found.Fields, name.Str)
			}
			if len(held) > most {
				text := value.String()
				most, found.Field = len(held), name.Str
				found.Snippet = Excerpt(text, leadIn(text, bytes.Index(p.folded, held[0])), snippetRunes)
			}
		})
		return true
	})
	return found
}

func not(test func([]byte) bool) func([]byte) bool {
	return func(term []byte) bool { return !test(term) }
}

// leadIn returns the offset in text of a word shortly before the character
// that folding puts at foldedAt.
func leadIn(text string, foldedAt int) int {
	var folded []byte
	match := 0
	for i, r := range text {
		if match, folded = i, foldRune(folded, r); len(folded) > foldedAt {
			break
		}
	}
	start := match
	for range leadRunes {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	if space := strings.IndexAny(text[start:match], " \n"); start > 0 && space >= 0 {
		start += space + 1
	}
	return start
}

// Excerpt returns up to limit characters from an offset, on one line, with an
// ellipsis wherever text goes on.
func Excerpt(text string, offset, limit int) string {
	rest, end := text[offset:], ""
	for i := range rest {
		if limit--; limit < 0 {
			rest, end = rest[:i], "…"
			break
		}
	}
	excerpt := strings.Join(strings.Fields(rest), " ") + end
	if offset > 0 {
		return "…" + excerpt
	}
	return excerpt
}
