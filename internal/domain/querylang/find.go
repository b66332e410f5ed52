package querylang

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Found says where an object matched.
type Found struct {
	// Fields are the top-level fields that hold something sought.
	Fields []string
	// Field is the first with a value that holds the most words, and Snippet is from that value.
	Field, Snippet string
}

const (
	snippetRunes = 160
	leadRunes    = 16
)

// Find describes the match in an object that Matches.
func (p *Plan) Find(object []byte) (found Found) {
	p.take(object)
	p.load()
	found.Fields = []string{}
	most := 0
	for i := range p.values {
		v := &p.values[i]
		weight, first := p.weigh(v)
		if weight > 0 && !slices.Contains(found.Fields, v.field) {
			found.Fields = append(found.Fields, strings.Clone(v.field))
		}
		if weight > most {
			text := unescaped(v.raw)
			most, found.Field = weight, strings.Clone(v.field)
			found.Snippet = strings.Clone(Excerpt(text, leadIn(text, first), snippetRunes))
		}
	}
	return found
}

// weigh rates a value as a snippet, and returns where its match is. Any word
// outweighs all the operators, which show little that the reader did not type.
func (p *Plan) weigh(v *value) (weight, first int) {
	eachSought(p.root, func(leaf Node) {
		at, worth := p.position(leaf, v), 1
		if _, timed := leaf.(Period); timed && slices.Contains(p.shape.Meaning.Time, v.field) && p.firstTime(v) && p.judge(leaf) == Hit {
			at = 0
		}
		if field, isText := textField(leaf); isText && field == "" {
			worth = 4 * MaxTerms
		}
		if at >= 0 {
			if weight < worth {
				first = at
			}
			weight += worth
		}
	})
	return weight, first
}

// firstTime reports whether a value is the record's time, rather than a fallback that it does not need.
func (p *Plan) firstTime(v *value) bool {
	better := p.shape.Meaning.Time[:slices.Index(p.shape.Meaning.Time, v.field)]
	return !slices.ContainsFunc(p.values, func(other value) bool { return slices.Contains(better, other.field) })
}

func textField(leaf Node) (_ Field, isText bool) {
	switch leaf := leaf.(type) {
	case Text:
		return leaf.Field, true
	case Phone:
		return leaf.Field, true
	}
	return "", false
}

// Span is a part of a text, in bytes.
type Span struct{ Start, End int }

// Marks returns the parts of text, which is from a top-level field, that the
// query seeks there. They are in order and do not touch.
func (p *Plan) Marks(field, text string) (marks []Span) {
	// source gives, for each folded byte, the character that it came from.
	folded, source := make([]byte, 0, len(text)), make([]Span, 0, len(text))
	for i := 0; i < len(text); {
		r, size := nextRune(text[i:])
		before := len(folded)
		spaced := lastByte(folded) == ' '
		if folded = foldRune(folded, r); spaced && folded[before-1] != ' ' {
			source = source[:before-1]
		} else if len(folded) == before && before > 0 && !spaced {
			source[before-1].End = i + size // an accent stays with its letter
		}
		for len(source) < len(folded) {
			source = append(source, Span{i, i + size})
		}
		i += size
	}
	eachSought(p.root, func(leaf Node) {
		f, isText := textField(leaf)
		for at := 0; isText && p.reaches(f, field) && (f == "" || f.Names(field) || len(p.shape.Declared) > 0); {
			start, end := p.locate(leaf, view(folded[at:]))
			if start < 0 {
				break
			}
			marks, at = append(marks, Span{source[at+start].Start, source[at+end-1].End}), at+end
		}
	})
	return merged(marks)
}

func merged(spans []Span) (joined []Span) {
	slices.SortFunc(spans, func(a, b Span) int { return a.Start - b.Start })
	for _, span := range spans {
		if last := len(joined) - 1; last >= 0 && span.Start <= joined[last].End {
			joined[last].End = max(joined[last].End, span.End)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

// leadIn returns the offset in text of a word shortly before the character
// that folding puts at foldedAt.
func leadIn(text string, foldedAt int) int {
	var folded []byte
	match := 0
	for i := 0; i < len(text) && len(folded) <= foldedAt; {
		r, size := nextRune(text[i:])
		match, folded, i = i, foldRune(folded, r), i+size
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
	lines := strings.Split(rest, "\n")
	for i := 1; i < len(lines); i++ {
		lines[i] = lines[i][quoteMarks(lines[i], ">"):]
	}
	excerpt := strings.Join(strings.Fields(strings.Join(lines, " ")), " ") + end
	if offset > 0 {
		return "…" + excerpt
	}
	return excerpt
}
