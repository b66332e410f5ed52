package doctext

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Tidy returns text as a document's is given: without control characters, with
// each run of white space as one space or line break, and cut at MaxText with [ErrTooLarge].
func Tidy(text string) (string, error) {
	var out output
	err := out.add(text)
	return out.text.String(), err
}

// output gathers a file's text.
type output struct {
	text strings.Builder
	// gap is the white space that is owed before the next word, or 0.
	gap byte
}

func (o *output) add(text string) error {
	for _, r := range text {
		switch {
		case r == '\n' || r == '\r':
			o.gap = '\n'
		case unicode.IsSpace(r):
			o.gap = cmp.Or(o.gap, ' ')
		case unicode.IsControl(r) || r == '\u00ad' || r == '\ufeff' || r == '\ufffe':
			// These mark where a word was hyphenated, or are no text at all.
		case o.text.Len() >= MaxText-utf8.UTFMax:
			return ErrTooLarge
		default:
			if o.gap != 0 && o.text.Len() > 0 {
				o.text.WriteByte(o.gap)
			}
			o.gap = 0
			o.text.WriteRune(r)
		}
	}
	return nil
}
