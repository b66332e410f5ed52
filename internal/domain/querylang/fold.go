package querylang

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"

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
			if strings.HasPrefix(text, `\n`) {
				size += quoteMarks(text[size:], `\u003e`, `\u003E`, ">")
			}
		}
		out, text = foldRune(out, r), text[size:]
	}
	return out
}

// quoteMarks returns the length of the marks with which a reply begins a line that
// it quotes, given the ways to spell one. A phrase runs on over them.
func quoteMarks(line string, spellings ...string) (size int) {
	for rest := line; ; rest = strings.TrimPrefix(line[size:], " ") {
		i := slices.IndexFunc(spellings, func(mark string) bool { return strings.HasPrefix(rest, mark) })
		if i < 0 {
			return size
		}
		size = len(line) - len(rest) + len(spellings[i])
	}
}

// nextRune returns the character that plain text begins with. A line break takes the next line's quote marks with it.
func nextRune(text string) (r rune, size int) {
	r, size = utf8.DecodeRuneInString(text)
	if r == '\n' {
		size += quoteMarks(text[size:], ">")
	}
	return r, size
}

// foldPlain folds the plain bytes that text begins with, and counts them.
func foldPlain(out []byte, text string) (_ []byte, n int) {
	at, last := len(out), lastByte(out)
	if cap(out)-at < len(text) {
		out = append(out, text...)
	}
	room := out[:at+len(text)]
	// Eight bytes at once, while they are all plain and no space follows another.
	for bytes := unsafe.Slice(unsafe.StringData(text), len(text)); n+8 <= len(text); n, at = n+8, at+8 {
		word := binary.LittleEndian.Uint64(bytes[n:])
		spaces := within(word, ' ', ' ')
		if within(word, ' ', 0x7f)&^within(word, '\\', '\\') != highBits || spaces&(spaces<<8|within(uint64(last), ' ', ' ')) != 0 {
			break
		}
		binary.LittleEndian.PutUint64(room[at:], word|within(word, 'A', 'Z')>>2)
		last = byte(word >> 56)
	}
	for ; n < len(text); n++ {
		c := plain[text[n]]
		if c == 0 {
			break
		}
		// One test that is nearly always false, where two would be mispredicted at every space.
		room[at] = c
		if (c^' ')|(last^' ') != 0 {
			at++
		}
		last = c
	}
	return room[:at], n
}

const lowBits, highBits = 0x0101010101010101, 0x8080808080808080

// within returns the high bit of each of eight bytes that lies in a range of ASCII.
func within(word, first, last uint64) uint64 {
	ascii := word &^ highBits
	return (ascii + (0x80-first)*lowBits) &^ (ascii + (0x7f-last)*lowBits) &^ word & highBits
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

// fold returns text as it is compared.
func fold(text string) string {
	var folded []byte
	for text != "" {
		r, size := nextRune(text)
		folded, text = foldRune(folded, r), text[size:]
	}
	return string(folded)
}

// foldRune drops case, accents and invisible characters, straightens apostrophes
// and dashes, and makes any run of white space one space.
func foldRune(out []byte, r rune) []byte {
	switch {
	case r > ' ' && r < utf8.RuneSelf && r != '\\':
		return append(out, plain[r])
	case unicode.IsSpace(r):
		if lastByte(out) == ' ' {
			return out
		}
		return append(out, ' ')
	case r >= 0x300 && r <= 0x36f, invisible(r), optionalVowel(r):
		return out
	case r >= '٠' && r <= '٩', r >= '۰' && r <= '۹':
		return append(out, '0'+byte(r&0xf))
	}
	at := len(out)
	out = utf8.AppendRune(out, r)
	parts := norm.NFKD.Properties(out[at:]).Decomposition()
	out = out[:at]
	if parts != nil {
		for len(parts) > 0 {
			part, size := utf8.DecodeRune(parts)
			out, parts = foldRune(out, part), parts[size:]
		}
		return out
	}
	if unspaced(r) {
		// Mail wraps lines in the middle of such words.
		if lastByte(out) == ' ' {
			if before, _ := utf8.DecodeLastRune(out[:at-1]); unspaced(before) {
				out = out[:at-1]
			}
		}
		return utf8.AppendRune(out, r)
	}
	r = unicode.ToLower(unicode.ToUpper(r))
	if spelling := plainSpelling(r); spelling != "" {
		return append(out, spelling...)
	}
	return utf8.AppendRune(out, r)
}

// invisible reports the soft hyphen, the zero-width spaces and the marks of direction.
func invisible(r rune) bool {
	return r == 0xad || r == 0x200b || r == 0x200c || r == 0x200e || r == 0x200f || r >= 0x202a && r <= 0x202e || r == 0x2060 || r == 0xfeff
}

// optionalVowel reports the points of Arabic and Hebrew, which most writers leave out, and the stroke that stretches a word.
func optionalVowel(r rune) bool {
	return r >= 0x591 && r <= 0x6ed && (r == 0x640 || unicode.Is(unicode.Mn, r))
}

// plainSpelling covers the lower-case characters that Unicode does not decompose,
// and the letters for which Arabic, Persian and Urdu keyboards give different characters.
func plainSpelling(r rune) string {
	switch r {
	case 'ß':
		return "ss"
	case 'æ':
		return "ae"
	case 'œ':
		return "oe"
	case 'þ':
		return "th"
	case 'ø':
		return "o"
	case 'ł':
		return "l"
	case 'đ', 'ð':
		return "d"
	case 'ħ':
		return "h"
	case 'ŧ':
		return "t"
	case '\u06cc', '\u0649':
		return "\u064a"
	case '\u06a9':
		return "\u0643"
	case '\u0629', '\u06c1', '\u06d5':
		return "\u0647"
	case '\u0671':
		return "\u0627"
	case '’':
		return "'"
	case '‐', '‒', '–', '−':
		return "-"
	}
	return ""
}

// unspaced reports the letters of scripts that put no spaces between words:
// Thai, Lao, Burmese, Khmer, kana and Han.
func unspaced(r rune) bool {
	if r < 0xe00 {
		return false
	}
	return r <= 0xeff || r >= 0x1000 && r <= 0x109f || r >= 0x1780 && r <= 0x17ff || r >= 0x3005 && r <= 0x3007 ||
		r >= 0x3041 && r <= 0x30ff || r >= 0x3400 && r <= 0x9fff || r >= 0xf900 && r <= 0xfaff || r >= 0x20000 && r <= 0x3ffff
}
