package textsearch

import (
	"strconv"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// plain maps the bytes that fold by themselves, and is zero for the rest.
var plain = func() (table [256]byte) {
	for c := byte(' '); c < utf8.RuneSelf; c++ {
		table[c] = byte(unicode.ToLower(rune(c)))
	}
	table['\\'] = 0
	return table
}()

// foldJSON appends JSON text as it is compared: escapes undone, and each
// character folded. One pass serves a whole record, without parsing it.
func foldJSON(out []byte, text string) []byte {
	for len(text) > 0 {
		var n int
		out, n = foldPlain(out, text)
		if text = text[n:]; text == "" {
			break
		}
		r, size := utf8.DecodeRuneInString(text)
		if r == '\\' {
			r, size = unescape(text)
		}
		out, text = foldRune(out, r), text[size:]
	}
	return out
}

// foldPlain folds the plain bytes that text begins with, and counts them.
func foldPlain(out []byte, text string) (_ []byte, n int) {
	at, last := len(out), lastByte(out)
	if cap(out)-at < len(text) {
		out = append(out, text...)
	}
	room := out[:at+len(text)]
	for ; n < len(text); n++ {
		c := plain[text[n]]
		if c == 0 {
			break
		}
		// One test that is nearly always false, where two would be mispredicted at every space.
		if room[at] = c; (c^' ')|(last^' ') != 0 {
			at++
		}
		last = c
	}
	return room[:at], n
}

func lastByte(text []byte) byte {
	if len(text) == 0 {
		return 0
	}
	return text[len(text)-1]
}

// unescape reads the escape that text begins with.
func unescape(text string) (r rune, size int) {
	const unit = len(`\u0000`)
	if len(text) < 2 {
		return '\\', 1
	}
	switch text[1] {
	case 'n', 'r', 't', 'f':
		return ' ', 2
	case 'b':
		return '\b', 2
	case 'u':
		r = hexUnit(text)
		if utf16.IsSurrogate(r) {
			if pair := utf16.DecodeRune(r, hexUnit(text[unit:])); pair != utf8.RuneError {
				return pair, 2 * unit
			}
		}
		return r, min(unit, len(text))
	}
	return rune(text[1]), 2
}

func hexUnit(text string) rune {
	if len(text) < len(`\u0000`) || text[:2] != `\u` {
		return utf8.RuneError
	}
	value, _ := strconv.ParseUint(text[2:6], 16, 16) // stored JSON is valid
	return rune(value)
}

// foldRune drops case and accents, straightens apostrophes, and makes any run
// of white space one space.
func foldRune(out []byte, r rune) []byte {
	switch {
	case unicode.IsSpace(r):
		if lastByte(out) == ' ' {
			return out
		}
		return append(out, ' ')
	case r >= 0x300 && r <= 0x36f:
		return out
	case r == '’':
		return append(out, '\'')
	case r == 'ß' || r == 'ẞ':
		return append(out, "ss"...)
	}
	at := len(out)
	if parts := norm.NFKD.Properties(utf8.AppendRune(out, r)[at:]).Decomposition(); parts != nil {
		for _, part := range string(parts) {
			out = foldRune(out, part)
		}
		return out
	}
	return utf8.AppendRune(out, unicode.ToLower(unicode.ToUpper(r)))
}
