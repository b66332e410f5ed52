// Package figures reads amounts and dates as people, banks and spreadsheets
// write them. One cell may leave its meaning open, as 1.850 and 03/04/2026 do.
// It is then settled by a [Mark] or a [DateOrder], which the other cells of its
// column usually show.
package figures

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// zeros are the first digits of the scripts in which statements are written.
var zeros = []rune{'٠', '۰', '०', '০', '๐'}

// plain trims a cell, and spells its digits, spaces and punctuation as ASCII does.
func plain(cell string) string {
	if !strings.ContainsFunc(cell, func(r rune) bool { return r >= utf8.RuneSelf || r < ' ' }) {
		return strings.TrimSpace(cell)
	}
	return strings.TrimSpace(strings.Map(plainRune, cell))
}

func plainRune(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case r < utf8.RuneSelf:
		return r
	case r >= '！' && r <= '～':
		return r - '！' + '!'
	case strings.ContainsRune("−‐‑‒–—▲△", r):
		return '-'
	case r == '’' || r == '٬':
		return '\''
	case r == '٫':
		return '.'
	case unicode.Is(unicode.Cf, r):
		return -1
	}
	for _, zero := range zeros {
		if r >= zero && r <= zero+9 {
			return r - zero + '0'
		}
	}
	return r
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// leadingDigits splits text after the digits that it begins with.
func leadingDigits(text string) (digits, rest string) {
	end := 0
	for end < len(text) && isDigit(rune(text[end])) {
		end++
	}
	return text[:end], text[end:]
}
