package textfile

import (
	"bytes"
	"cmp"
	"fmt"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/charset"
)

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

var declaration = lazyre.New(`^\s*(?:<\?xml[^>]*encoding=["']([\w-]+)|(?:OFXHEADER|DATA):[^<]*CHARSET:\s*(?:(\d+)|([\w-]+)))`)

// declaredEncoding returns what an XML or OFX document says that it is in, or "".
func declaredEncoding(head []byte) string {
	match := declaration().FindSubmatch(head[:min(len(head), 512)])
	switch {
	case match == nil:
		return ""
	case match[2] != nil:
		return "cp" + string(match[2])
	}
	return string(match[1]) + string(match[3])
}

// decoding is how one file becomes UTF-8. A nil transformer means that it already is.
type decoding struct {
	transformer transform.Transformer
	notice      string
	// foreign means that a guess other than windows-1252 was made.
	foreign bool
}

// statedEncoding trusts a byte-order mark first, since a folder may mix marked
// files with those that the setting is meant for. It returns nil if nothing says.
func statedEncoding(head []byte, setting string) encoding.Encoding {
	stated, _ := Encoding(cmp.Or(markedEncoding(head), setting, unmarkedUTF16(head)))
	return stated
}

// guessDecoding reads the whole file. With western, it takes every stray byte
// for windows-1252.
func guessDecoding(file File, saidUTF8, western bool) (decoding, error) {
	content, err := file.Open()
	if err != nil {
		return decoding{}, err
	}
	defer content.Close()
	sample, err := charset.ReadSample(content)
	if err != nil {
		return decoding{}, err
	}
	guess := sample.AsWestern()
	switch {
	case guess.Encoding == nil:
		return decoding{}, nil
	case saidUTF8:
		guess.Encoding = charset.Mended
	case !western:
		guess = sample.Guess()
	}
	switch {
	case guess.Encoding == charset.Mended:
		return decoding{transformer: guess.Encoding.NewDecoder(), notice: file.Name + " is UTF-8 with some bytes that are not; those were read as windows-1252"}, nil
	case guess.Doubtful && !guess.Western():
		return decoding{}, Errorf(CodeUnknownEncoding, "%s is not Unicode, does not name its encoding, and has too little text to show it: "+
			"save it as UTF-8, or pass --set encoding=NAME (the likeliest is %s)", file.Name, guess.Name)
	}
	notice := fmt.Sprintf("%s is not UTF-8 and was read as %s; if its letters look wrong, set encoding=NAME and run it again", file.Name, guess.Name)
	return decoding{guess.Encoding.NewDecoder(), notice, !guess.Western()}, nil
}
