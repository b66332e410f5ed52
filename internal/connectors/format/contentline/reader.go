package contentline

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"pdpp/internal/connectors/format/textfile"
)

const (
	// maxSize bounds a line, and all the lines of one card or event.
	maxSize   = 32 << 20
	maxParams = 100
)

// reader turns physical lines into decoded properties.
type reader struct {
	text    *textfile.Text
	notify  textfile.Notify
	scanner *bufio.Scanner
	// ahead is the next physical line, if more is true; line is its number.
	ahead string
	more  bool
	line  int
	// padding is the white space that ends the first line, and so probably every line.
	padding  string
	splitter lineSplitter
	// aheadRaw is ahead as the file has it. raw is the same of the last property, and stray of the unreadable lines before that.
	aheadRaw, raw, stray []byte
}

func newReader(text *textfile.Text, notify textfile.Notify) *reader {
	r := &reader{text: text, notify: notify, scanner: bufio.NewScanner(text)}
	r.scanner.Buffer(make([]byte, 64<<10), maxSize)
	r.scanner.Split(r.splitter.split)
	r.advance()
	return r
}

// lineSplitter ends lines at LF, CRLF, CR, and the CRCRLF that a second
// conversion to Windows line ends leaves.
type lineSplitter struct {
	searched int
	// ending is that of the last line.
	ending string
}

func (s *lineSplitter) split(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexAny(data[s.searched:], "\r\n")
	if end < 0 {
		end = len(data) - s.searched
	}
	end += s.searched
	if !atEOF && len(data)-end < len("\r\r\n") || len(data) == 0 {
		s.searched = end
		return 0, nil, nil
	}
	s.searched = 0
	for _, ending := range []string{"\r\r\n", "\r\n"} {
		if bytes.HasPrefix(data[end:], []byte(ending)) {
			s.ending = ending
			return end + len(ending), data[:end], nil
		}
	}
	s.ending = string(data[end:min(end+1, len(data))])
	return min(end+1, len(data)), data[:end], nil
}

func (r *reader) advance() {
	r.raw = append(r.raw, r.aheadRaw...)
	r.more = r.scanner.Scan()
	r.aheadRaw = append(append(r.aheadRaw[:0], bytes.TrimPrefix(r.scanner.Bytes(), []byte("\ufeff"))...), r.splitter.ending...)
	// Files joined end to end keep their byte-order marks.
	r.ahead = strings.Trim(r.scanner.Text(), "\ufeff\x1a\x00")
	if r.line++; r.line == 1 && strings.TrimSpace(r.ahead) != "" {
		r.padding = r.ahead[len(strings.TrimRight(r.ahead, " \t")):]
	}
	r.ahead = strings.TrimSuffix(r.ahead, r.padding)
}

// next returns the next property, or io.EOF.
func (r *reader) next() (Property, error) {
	r.stray = r.stray[:0]
	for r.more {
		start := r.line
		r.raw = r.raw[:0]
		line := r.unfold()
		if len(line) > maxSize {
			return Property{}, r.tooLarge(start)
		}
		if p, ok := parseProperty(line); ok {
			p.Line = start
			return p, r.decode(&p)
		}
		if len(r.stray) < maxSize {
			r.stray = append(r.stray, r.raw...)
		}
		if strings.TrimSpace(line) != "" {
			r.notify(start, "unreadable_line", "left out %s, which is not NAME:value", textfile.Excerpt(line))
		}
	}
	if errors.Is(r.scanner.Err(), bufio.ErrTooLong) {
		return Property{}, r.tooLarge(r.line)
	}
	return Property{}, cmp.Or(r.scanner.Err(), io.EOF)
}

func (r *reader) tooLarge(line int) error {
	return textfile.Errorf(textfile.CodeTooLarge, "%s line %d begins an entry larger than %d MiB: remove its attachment or the entry",
		r.text.File.Name, line, maxSize>>20)
}

// unfold joins a line with those that continue it.
func (r *reader) unfold() string {
	line := []byte(r.ahead)
	// Only the start is searched, so that a long value is not searched for each of its lines.
	declares := func(is func(Property) bool) bool {
		p, ok := parseProperty(string(line[:min(len(line), 300)]))
		return ok && is(p)
	}
	for r.advance(); r.more && len(line) <= maxSize && len(r.raw) <= 4*maxSize; r.advance() {
		trimmed := bytes.TrimRight(line[max(len(line)-80, 0):], " \t")
		switch {
		case isBoundary(r.ahead):
			return string(line)
		case bytes.HasSuffix(trimmed, []byte("=")) && declares(Property.isQuotedPrintable):
			line = append(line[:bytes.LastIndexByte(line, '=')], r.ahead...)
		case r.ahead == "":
		case r.ahead[0] == ' ' || r.ahead[0] == '\t':
			line = append(line, r.ahead[1:]...)
		case !strings.Contains(r.ahead, ":") && declares(Property.IsBinary):
			line = append(line, r.ahead...)
		default:
			return string(line)
		}
	}
	return string(line)
}

// isBoundary reports whether a line ends a card or event, which no unfinished
// value may swallow.
func isBoundary(line string) bool {
	return strings.EqualFold(line, "END:VCARD") || strings.EqualFold(line, "END:VEVENT")
}

// decode undoes the transfer encoding and the charset.
func (r *reader) decode(p *Property) (err error) {
	for i := range p.Params {
		if p.Params[i].Value, err = r.text.Decode(p.Params[i].Value); err != nil {
			return err
		}
	}
	charset, named := textfile.Encoding(p.Param("CHARSET"))
	// A file saved again as Unicode keeps the labels of its old charset, and
	// only what is quoted-printable still obeys them.
	quoted := p.isQuotedPrintable()
	wasASCII := strings.IndexFunc(p.Value, func(r rune) bool { return r >= utf8.RuneSelf }) < 0
	if quoted {
		p.Value = unquote(p.Value, p.Name == "N" || p.Name == "ADR")
	}
	if !named && quoted {
		charset, named = textfile.Encoding(r.text.Setting())
	}
	labelApplies := named && (quoted && wasASCII && !isASCIILabel(p.Param("CHARSET")) || strings.Contains(p.Value, "\x1b$"))
	switch {
	case utf8.ValidString(p.Value) && !labelApplies:
	case named && (quoted || !strings.EqualFold(p.Param("CHARSET"), "utf-8")):
		if p.Value, err = charset.NewDecoder().String(p.Value); strings.ContainsRune(p.Value, utf8.RuneError) {
			r.notify(p.Line, "undecodable_text", "%s has bytes that its charset does not define; they became U+FFFD", p.Name)
		}
	case quoted && wasASCII:
		r.notify(p.Line, "encoding_assumed", "%s names no known charset and was read as windows-1252; --set encoding=NAME chooses another", p.Name)
		p.Value, err = charmap.Windows1252.NewDecoder().String(p.Value)
	default:
		p.Value, err = r.text.Decode(p.Value)
	}
	p.Value = strings.ReplaceAll(p.Value, "\r\n", "\n")
	return err
}

// isASCIILabel reports whether a label cannot account for any byte above ASCII.
func isASCIILabel(charset string) bool { return strings.HasSuffix(strings.ToLower(charset), "ascii") }

// unquote decodes =XX and, unlike mime/quotedprintable, keeps whatever else it
// finds. In a structured value that has bare semicolons, an encoded one is text.
func unquote(value string, structured bool) string {
	structured = structured && strings.Contains(value, ";")
	value = strings.TrimSuffix(value, "=")
	out := make([]byte, 0, len(value))
	for i := 0; i < len(value); i++ {
		b := value[i]
		if b == '=' && i+2 < len(value) {
			if decoded, err := hex.DecodeString(value[i+1 : i+3]); err == nil {
				b, i = decoded[0], i+2
				if b == ';' && structured && !bytes.HasSuffix(out, []byte(`\`)) {
					out = append(out, '\\')
				}
			}
		}
		out = append(out, b)
	}
	return string(out)
}
