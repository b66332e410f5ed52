package textfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Encoding returns the encoding that a name such as "windows-1251" stands for.
func Encoding(name string) (encoding.Encoding, bool) {
	name = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
	switch name {
	case "":
		return nil, false
	case "utf-32", "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), true
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), true
	case "macroman", "mac-roman":
		return charmap.Macintosh, true
	case "cp932":
		name = "shift-jis"
	case "cp936":
		name = "gbk"
	case "cp949":
		name = "euc-kr"
	case "cp950":
		name = "big5"
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", "")} {
		if found, err := htmlindex.Get(spelling); err == nil && found != encoding.Replacement {
			return found, true
		}
		if found, err := ianaindex.IANA.Encoding(spelling); err == nil && found != nil {
			return found, true
		}
	}
	return nil, false
}

// markedEncoding returns the name of the encoding that a byte-order mark declares.
func markedEncoding(head []byte) string {
	for _, m := range []struct{ mark, name string }{
		{"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"},
		{"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"}, {"\xef\xbb\xbf", "utf-8"},
	} {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			return m.name
		}
	}
	return ""
}

// unmarkedUTF16 relies on separators, digits and line ends being ASCII in any
// language, which leaves zeros in one half of the code units.
func unmarkedUTF16(head []byte) string {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := max(len(head)/20, 1); {
	case zeros[1] > enough && zeros[0]*8 <= zeros[1]:
		return "utf-16le"
	case zeros[0] > enough && zeros[1]*8 <= zeros[0]:
		return "utf-16be"
	}
	return ""
}

// census counts the bytes above ASCII in a whole file.
type census struct {
	valid   int // UTF-8 sequences
	invalid int // bytes that are not UTF-8
	// foreign counts the invalid bytes that Western text would not have.
	foreign int
}

func takeCensus(r io.Reader) (census, error) {
	var c census
	buffered := bufio.NewReaderSize(r, 64<<10)
	for {
		chunk, err := buffered.Peek(buffered.Size())
		if errors.Is(err, io.EOF) {
			c.count(chunk, true)
			return c, nil
		} else if err != nil {
			return c, err
		}
		if _, err := buffered.Discard(c.count(chunk, false)); err != nil {
			return c, err
		}
	}
}

func (c *census) count(chunk []byte, last bool) (used int) {
	run := 0
	for used < len(chunk) {
		if chunk[used] < utf8.RuneSelf {
			used, run = used+1, 0
			continue
		}
		if !last && !utf8.FullRune(chunk[used:]) {
			break
		}
		_, size := utf8.DecodeRune(chunk[used:])
		if run += size; size > 1 {
			c.valid++
		} else {
			c.invalid++
			if isForeign(chunk[used], run) {
				c.foreign++
			}
		}
		used += size
	}
	return used
}

// isForeign judges the byte that ends a run of that many above ASCII. Western
// text has short runs, and next to no use for the symbols that other code
// pages put their letters on.
func isForeign(b byte, run int) bool {
	r := charmap.Windows1252.DecodeByte(b)
	return strings.ContainsRune("\ufffd‚ƒ†‡ˆ‰‹˜", r) || run > 2 && !strings.ContainsRune("äöüÄÖÜßéèáàñç€\u00a0", r)
}

// mendRune decodes UTF-8, or else one stray byte as windows-1252.
func mendRune(text []byte) (r rune, size int, stray bool) {
	if r, size = utf8.DecodeRune(text); r == utf8.RuneError && size == 1 {
		return charmap.Windows1252.DecodeByte(text[0]), 1, true
	}
	return r, size, false
}

// Mend decodes a text too short for a census, such as a mail header, and
// reports whether its stray bytes look unlike Western text.
func Mend(raw []byte) (text string, doubtful bool) {
	if utf8.Valid(raw) {
		return string(raw), false
	}
	mended := make([]byte, 0, len(raw))
	for run := 0; len(raw) > 0; {
		r, size, stray := mendRune(raw)
		if run++; !stray {
			run = 0
		}
		// Western text hardly ever has four accented letters in a row, or a symbol right after one.
		doubtful = doubtful || run == 4 || run == 2 && r >= '¤' && r <= '¾' && !strings.ContainsRune("«»®°´", r)
		mended, raw = utf8.AppendRune(mended, r), raw[size:]
	}
	return string(mended), doubtful
}

// mendUTF8 applies mendRune to a stream.
type mendUTF8 struct{ transform.NopResetter }

func (mendUTF8) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		r, size, _ := mendRune(src[nSrc:])
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}

// decoding is how one file becomes UTF-8. A nil transformer means that it already is.
type decoding struct {
	transformer transform.Transformer
	notice      string
}

// statedEncoding trusts a byte-order mark first, since a folder may mix marked
// files with those that the setting is meant for. It returns nil if nothing says.
func statedEncoding(head []byte, setting string) encoding.Encoding {
	stated, _ := Encoding(cmp.Or(markedEncoding(head), setting, unmarkedUTF16(head)))
	return stated
}

// guessDecoding reads the whole file, because its first accent may come late.
func guessDecoding(file File, saidUTF8 bool) (decoding, error) {
	content, err := file.Open()
	if err != nil {
		return decoding{}, err
	}
	defer content.Close()
	c, err := takeCensus(content)
	mended := decoding{mendUTF8{}, file.Name + " is UTF-8 with some bytes that are not; those were read as windows-1252"}
	switch {
	case err != nil || c.invalid == 0:
		return decoding{}, err
	case saidUTF8 || c.valid >= c.invalid*20:
		return mended, nil
	case c.foreign*5 > c.invalid:
		return decoding{}, Errorf(CodeUnknownEncoding, "%s is neither Unicode nor windows-1252, and does not name its encoding: "+
			"save it as UTF-8, or pass --set encoding=NAME (such as windows-1251, shift_jis, gbk or macintosh)", file.Name)
	case c.valid >= c.invalid:
		return mended, nil
	}
	return decoding{charmap.Windows1252.NewDecoder(), file.Name + " is not UTF-8 and was read as windows-1252; " +
		"if accented letters look wrong, add it again with --set encoding=NAME (such as windows-1250 or macintosh)"}, nil
}
