package outlook

import (
	"bytes"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
)

// rtfDictionary is what the format has the window hold at the start.
const rtfDictionary = `{\rtf1\ansi\mac\deff0\deftab720{\fonttbl;}{\f0\fnil \froman \fswiss \fmodern \fscript \fdecor MS Sans SerifSymbolArial` +
	`Times New RomanCourier{\colortbl\red0\green0\blue0` + "\r\n" + `\par \pard\plain\f0\fs20\b\i\u\tab\tx`

// decompressRTF returns as much as it could read, even with an error.
func decompressRTF(data []byte) ([]byte, error) {
	c := cursor{data: data}
	c.take(4)
	size, method := c.number(4), string(c.take(4))
	switch c.take(4); {
	case method == "MELA" && !c.failed:
		return c.data, nil
	case method != "LZFu":
		return nil, errors.New("unknown compression")
	}
	var window [4096]byte
	var out []byte
	at := copy(window[:], rtfDictionary)
	put := func(b byte) { out, window[at], at = append(out, b), b, (at+1)%len(window) }
	for !c.failed && len(out) < maxProperties {
		for flags, bit := c.number(1), 0; bit < 8; bit++ {
			first := c.number(1)
			if c.failed {
				break
			} else if flags>>bit&1 == 0 {
				put(byte(first))
				continue
			}
			reference := first<<8 | c.number(1)
			if reference>>4 == at {
				return out, nil
			}
			for i := range reference&0xf + 2 {
				put(window[(reference>>4+i)%len(window)])
			}
		}
	}
	if len(out) < size {
		return out, io.ErrUnexpectedEOF
	}
	return out, nil
}

// rtfGroup is the state that ends with a closing brace.
type rtfGroup struct {
	hidden bool
	font   int
	// fallback is how many characters stand in for each \u.
	fallback int
}

type rtfReader struct {
	rtfGroup
	outer    []rtfGroup
	codePage int
	fonts    map[int]int // code pages
	skip     int
	// Bytes are gathered until they can be decoded together, as a character may take two.
	raw   []byte
	units []uint16
}

// rtfText returns the text that a reader of the document would see.
func rtfText(rtf []byte) string {
	r := rtfReader{rtfGroup: rtfGroup{fallback: 1}, fonts: map[int]int{}}
	for len(rtf) > 0 {
		b := rtf[0]
		switch rtf = rtf[1:]; b {
		case '{':
			r.outer = append(r.outer, r.rtfGroup)
		case '}':
			r.flush()
			if len(r.outer) > 0 {
				r.rtfGroup, r.outer = r.outer[len(r.outer)-1], r.outer[:len(r.outer)-1]
			}
		case '\\':
			rtf = r.control(rtf)
		case '\r', '\n', 0:
		default:
			r.add(b)
		}
	}
	r.flush()
	return strings.TrimSpace(string(utf16.Decode(r.units)))
}

func (r *rtfReader) add(b byte) {
	if r.skip > 0 {
		r.skip--
	} else if !r.hidden {
		r.raw = append(r.raw, b)
	}
}

func (r *rtfReader) flush() {
	if len(r.raw) == 0 {
		return
	}
	page := r.fonts[r.font]
	if page == 0 {
		page = r.codePage
	}
	r.units, r.raw = append(r.units, utf16.Encode([]rune(decode(r.raw, codePageEncoding(page))))...), r.raw[:0]
}

func (r *rtfReader) addUnit(unit uint16) {
	r.flush()
	if !r.hidden {
		r.units = append(r.units, unit)
	}
}

// control reads what follows a backslash, and returns the rest.
func (r *rtfReader) control(rtf []byte) []byte {
	rest := bytes.TrimLeft(rtf, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
	if word := string(rtf[:len(rtf)-len(rest)]); word != "" {
		after := bytes.TrimLeft(bytes.TrimPrefix(rest, []byte("-")), "0123456789")
		number, _ := strconv.Atoi(string(rest[:len(rest)-len(after)])) // most words have none
		after = bytes.TrimPrefix(after, []byte(" "))
		if word == "bin" {
			return after[min(max(number, 0), len(after)):]
		}
		r.word(word, number)
		return after
	}
	if len(rtf) == 0 {
		return nil
	}
	switch b := rtf[0]; b {
	case '\'':
		digits := rtf[1:min(3, len(rtf))]
		if n, err := strconv.ParseUint(string(digits), 16, 8); err == nil {
			r.add(byte(n))
			return rtf[1+len(digits):]
		}
	case '*':
		r.hidden = true
	case '\\', '{', '}':
		r.add(b)
	case '~':
		r.addUnit(' ')
	case '_':
		r.addUnit('-')
	case '\r', '\n':
		r.addUnit('\n')
	}
	return rtf[1:]
}

func (r *rtfReader) word(word string, number int) {
	switch word {
	case "fonttbl", "colortbl", "stylesheet", "info", "pict", "header", "footer", "listtable":
		r.hidden = true
	case "ansicpg":
		r.codePage = number
	case "f":
		r.flush()
		r.font = number
	case "fcharset":
		r.fonts[r.font] = map[int]int{128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258,
			177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250}[number]
	case "uc":
		r.fallback = number
	case "u":
		r.addUnit(uint16(number))
		r.skip = r.fallback
	case "par", "line", "row":
		r.addUnit('\n')
	case "tab", "cell":
		r.addUnit('\t')
	case "endash", "emdash", "lquote", "rquote", "ldblquote", "rdblquote", "bullet":
		r.addUnit(map[string]uint16{"endash": '–', "emdash": '—', "lquote": '‘', "rquote": '’', "ldblquote": '“', "rdblquote": '”', "bullet": '•'}[word])
	}
}
