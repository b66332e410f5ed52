package textfile

import (
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode/utf32"

	"pdpp/internal/connectors/format/charset"
)

// Encoding returns the encoding that a name such as "windows-1251" stands for.
func Encoding(name string) (encoding.Encoding, bool) {
	name = strings.ToLower(strings.TrimSpace(name))
	bare := strings.Join(strings.FieldsFunc(strings.TrimPrefix(name, "x-"), func(r rune) bool { return strings.ContainsRune("-_ ", r) }), "")
	switch bare {
	case "":
		return nil, false
	case "utf32", "utf32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), true
	case "utf32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), true
	case "macroman":
		return charmap.Macintosh, true
	case "utf7", "unicode11utf7", "unicode20utf7", "csunicode11utf7", "cp65000":
		return charset.UTF7, true
	case "iso2022kr", "csiso2022kr", "cp50225":
		return charset.ISO2022KR, true
	case "iso2022cn", "csiso2022cn", "cp50227":
		return charset.ISO2022CN, true
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "_", "-"), bare, usualName(bare)} {
		if found, err := htmlindex.Get(spelling); err == nil && found != encoding.Replacement {
			return found, true
		}
		if found, err := ianaindex.IANA.Encoding(spelling); err == nil && found != nil {
			return found, true
		}
	}
	return nil, false
}

// usualName translates the names that Windows, Java and Unix programs use, given
// without their punctuation, into registered ones.
func usualName(bare string) string {
	switch {
	case strings.HasPrefix(bare, "ksc5601"), strings.HasPrefix(bare, "ksx1001"), bare == "uhc", bare == "euckr":
		return "euc-kr"
	case strings.HasPrefix(bare, "gb2312"), bare == "euccn", bare == "cngb":
		return "gbk"
	case strings.HasPrefix(bare, "iso2022jp"):
		return "iso-2022-jp"
	case strings.HasPrefix(bare, "eucjp"), bare == "ujis":
		return "euc-jp"
	case strings.HasPrefix(bare, "shiftjis"):
		return "shift_jis"
	case strings.HasPrefix(bare, "big5"):
		return "big5"
	case strings.HasPrefix(bare, "tis620"):
		return "windows-874"
	case strings.HasPrefix(bare, "8859"):
		return "iso" + bare
	}
	switch prefix := strings.TrimRight(bare, "0123456789"); prefix {
	case "windows", "win", "ms", "cp", "ansi", "ibm", "dos":
		return codePage(bare[len(prefix):])
	}
	return bare
}

func codePage(number string) string {
	switch number {
	case "932":
		return "shift_jis"
	case "936":
		return "gbk"
	case "949", "51949":
		return "euc-kr"
	case "950":
		return "big5"
	case "874":
		return "windows-874"
	case "50220", "50221", "50222":
		return "iso-2022-jp"
	case "51932", "20932":
		return "euc-jp"
	case "54936":
		return "gb18030"
	case "20866":
		return "koi8-r"
	}
	return "cp" + number
}
