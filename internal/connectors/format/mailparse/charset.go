package mailparse

import (
	"bytes"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/charset"
	"pdpp/internal/connectors/format/textfile"
)

// decode returns raw as valid UTF-8. Labels that mail programs apply by
// default (ASCII, Latin-1, UTF-8) give way to what the bytes show.
func (p *parser) decode(raw []byte, charset string) string {
	chosen := p.chooseEncoding(raw, charset)
	if chosen == nil {
		return p.mend(raw)
	}
	text, err := chosen.NewDecoder().Bytes(raw)
	if err != nil {
		return p.mend(raw)
	}
	return strings.ToValidUTF8(string(text), "\ufffd")
}

// chooseEncoding returns nil for text that is best read as UTF-8.
func (p *parser) chooseEncoding(raw []byte, charset string) encoding.Encoding {
	if bytes.HasPrefix(raw, []byte("\xff\xfe")) || bytes.HasPrefix(raw, []byte("\xfe\xff")) {
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	declared := lookup(charset)
	switch {
	case declared != nil && declared != charmap.Windows1252:
		return declared
	case bytes.Contains(raw, []byte("\x1b$B")):
		return japanese.ISO2022JP
	case bytes.Contains(raw, []byte("\x1b$)C")):
		return lookup("iso-2022-kr")
	case utf8.Valid(raw):
		return nil
	case declared != nil:
		return declared
	case strings.EqualFold(charset, "utf-8"):
		return nil
	case lookup(p.charset) != nil:
		return lookup(p.charset)
	}
	return p.fallback
}

// lookup returns nil for a label that asks for no conversion or is unknown.
func lookup(charset string) encoding.Encoding {
	switch strings.ToLower(charset) {
	case "", "us-ascii", "ascii", "utf-8", "utf8":
		return nil
	}
	found, _ := textfile.Encoding(charset)
	return found
}

// mend guesses the charset of text that is not UTF-8.
func (p *parser) mend(raw []byte) string {
	text, guess := charset.Decode(raw)
	if guess.Doubtful || guess.Encoding != nil && !guess.Western() {
		p.message.lose("charset_guessed", "it names no usable charset and was read as "+guess.Name+"; "+
			"if it looks wrong, add the connection again with --set encoding=NAME (such as koi8-r or gbk)")
	}
	return text
}

var encodedWord = lazyre.New(`=\?([^?*\s]+)(?:\*[^?\s]*)?\?([bBqQ])\?([^?]*)\?=`)

// headerText decodes RFC 2047 words. Unlike mime.WordDecoder it joins
// neighbours before decoding them, since senders split them mid-character.
func (p *parser) headerText(field string) string {
	if !strings.ContainsFunc(field, func(r rune) bool { return r < ' ' || r > '~' || r == '?' }) {
		return strings.TrimSpace(field)
	}
	var text strings.Builder
	var pending []byte
	var charset string
	flush := func() {
		text.WriteString(p.decode(pending, charset))
		pending = nil
	}
	for strings.Contains(field, "=?") {
		at := encodedWord().FindStringSubmatchIndex(field)
		if at == nil {
			break
		}
		gap, wordCharset := field[:at[0]], field[at[2]:at[3]]
		if charset != "" && strings.TrimSpace(gap) == "" {
			gap = ""
		}
		// A word in UTF-7 may end within a run of base64, which the next must not continue.
		if gap != "" || !strings.EqualFold(wordCharset, charset) || strings.HasSuffix(strings.ToLower(charset), "utf-7") {
			flush()
			text.WriteString(p.decode([]byte(gap), ""))
		}
		charset = wordCharset
		pending = append(pending, wordBytes(field[at[4]], field[at[6]:at[7]])...)
		field = field[at[1]:]
	}
	flush()
	text.WriteString(p.decode([]byte(field), ""))
	return strings.TrimSpace(strings.Map(lineBreakToSpace, text.String()))
}

func lineBreakToSpace(r rune) rune {
	if r == '\t' || r == '\r' || r == '\n' {
		return ' '
	}
	return r
}

func wordBytes(kind byte, payload string) []byte {
	if kind == 'q' || kind == 'Q' {
		return unescapeHex(nil, []byte(strings.ReplaceAll(payload, "_", " ")), '=')
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(payload), ""), "="))
	if err != nil {
		return []byte(payload)
	}
	return decoded
}
