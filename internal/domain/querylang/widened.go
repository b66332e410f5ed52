package querylang

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Widened returns the longer word or address through which a record matches, if
// it would not match by whole words and addresses alone. Otherwise it returns "".
func (p *Plan) Widened(object []byte) string {
	p.strict, p.wider = true, ""
	defer func() { p.strict = false }()
	if p.Judge(object).Matches() {
		return ""
	}
	return p.wider
}

// locateWhole is locate for a match that is no part of anything longer.
func (p *Plan) locateWhole(leaf Node, folded string) (start int) {
	for at := 0; at < len(folded); {
		start, end := p.locate(leaf, folded[at:])
		if start < 0 || end <= start {
			return start
		}
		start, end = at+start, at+end
		from, to := wholeAround(folded, start, end)
		if from == start && to == end {
			return start
		}
		if p.wider == "" {
			p.wider = strings.Clone(folded[from:to])
		}
		at = end
	}
	return -1
}

// wholeAround stretches a match over the rest of its word, or of its address.
func wholeAround(text string, start, end int) (from, to int) {
	const mostBytes = 60
	match := text[start:end]
	marks := ""
	if strings.Contains(match, "@") {
		marks = ".-_+"
	}
	joins := func(r rune) bool { return inSpacedWord(r) || strings.ContainsRune(marks, r) }
	from, to = start, end
	if first, _ := utf8.DecodeRuneInString(match); inSpacedWord(first) {
		from = len(strings.TrimRightFunc(text[:start], joins))
		from = start - len(strings.TrimLeft(text[from:start], marks))
	}
	if last, _ := utf8.DecodeLastRuneInString(match); inSpacedWord(last) {
		to = len(text) - len(strings.TrimLeftFunc(text[end:], joins))
		to = end + len(strings.TrimRight(text[end:to], marks))
	}
	return max(from, start-mostBytes), min(to, end+mostBytes)
}

// inSpacedWord is false in the scripts that put no spaces between words.
func inSpacedWord(r rune) bool {
	unspaced := unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
	return !unspaced && (unicode.IsLetter(r) || unicode.IsDigit(r))
}

// Either returns the query that finds what any of the queries does.
func Either(queries ...*Query) *Query {
	var either Or
	var operators []Operator
	for _, query := range queries {
		either, operators = append(either, query.Root), append(operators, query.Operators...)
	}
	return &Query{Root: either, Operators: operators}
}
