package mailparse

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"pdpp/internal/base/lazyre"
)

var (
	pageStart = lazyre.New(`(?i)^\s*<(!doctype html|html[\s>]|head>|body[\s>])`)
	markup    = lazyre.New(`(?i)</(p|div|td|tr|table|span|a|b|strong|font|h[1-6]|li|style|body|html)>|<br ?/?>`)
)

// isPage reports whether a part that is labelled plain text is a whole web page.
func isPage(content string) bool {
	return strings.HasPrefix(strings.TrimSpace(content), "<") && pageStart().MatchString(content[:min(len(content), 256)])
}

// chooseAlternative prefers plain text, unless the sender put nothing of the message in it.
func chooseAlternative(alternatives []text) text {
	plain := slices.IndexFunc(alternatives, func(t text) bool { return !t.fromHTML })
	rich := -1
	for i, alternative := range alternatives {
		if alternative.fromHTML {
			rich = i
		}
	}
	switch {
	case plain < 0 && rich < 0:
		return text{}
	case plain < 0 || rich < 0:
		return alternatives[max(plain, rich)]
	}
	short, full := alternatives[plain].content, alternatives[rich].content
	switch {
	case strings.Contains(short, "<") && markup().MatchString(short) && !markup().MatchString(full):
		return alternatives[rich]
	case !isStandIn(short, full):
		return alternatives[plain]
	case strings.Contains(strings.ToLower(short), "html") || strings.Contains(full, short):
		return alternatives[rich]
	}
	// It may be a teaser rather than an apology, so nothing is dropped.
	return join([]text{alternatives[plain], alternatives[rich]})
}

// isStandIn goes by how little of the full text a short one has, in any language.
func isStandIn(short, full string) bool {
	const longest, leastWorthHaving = 600, 20
	if utf8.RuneCountInString(short) > longest || utf8.RuneCountInString(full) < leastWorthHaving {
		return false
	}
	short = strings.ToLower(short)
	held, all := 0, 0
	for word := range strings.FieldsFuncSeq(strings.ToLower(clip(full, 8<<10)), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		all += len(word)
		if strings.Contains(short, word) {
			held += len(word)
		}
	}
	return held*2 < all
}
