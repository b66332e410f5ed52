package ui

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// acts reports whether a terminal would obey r instead of showing it. The
// joiners and direction marks that ordinary scripts need are not among these.
func acts(r rune) bool {
	return unicode.IsControl(r) ||
		r >= 0x2028 && r <= 0x202e || // line separators, bidi embeddings and overrides
		r >= 0x2066 && r <= 0x2069 // bidi isolates
}

// Clean makes text safe for one line of a terminal. Line breaks and tabs
// become spaces; other control characters and invalid bytes become U+FFFD.
func Clean(s string) string { return strings.Map(cleanRune, s) }

func cleanRune(r rune) rune {
	switch {
	case !acts(r):
		return r
	case unicode.IsSpace(r):
		return ' '
	}
	return utf8.RuneError
}

// CleanLines splits text at its line breaks and cleans each line.
func CleanLines(s string) []string {
	lines := strings.Split(strings.TrimRight(s, "\r\n"), "\n")
	for i, line := range lines {
		lines[i] = Clean(strings.ReplaceAll(strings.TrimRight(line, "\r"), "\t", "    "))
	}
	return lines
}

// CleanJSON escapes the characters that JSON allows in a string but a terminal
// would obey. The value that the JSON stands for is unchanged.
func CleanJSON(encoded []byte) []byte {
	var out bytes.Buffer
	out.Grow(len(encoded))
	for _, r := range string(encoded) {
		if r >= 0x7f && acts(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.Bytes()
}

// CleanStream cleans what is written through it, but keeps its line breaks.
func CleanStream(w io.Writer) io.Writer {
	return transform.NewWriter(w, runes.Map(func(r rune) rune {
		if r == '\n' {
			return r
		}
		return cleanRune(r)
	}))
}
