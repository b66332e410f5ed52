package mailparse

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"io"
	"strings"
)

// content returns the rest of the current part without its transfer encoding.
// The standard library's decoders give up at the first stray byte; these go on.
func (p *parser) content(in *scanner, head header) io.Reader {
	switch transferEncoding(head) {
	case "base64":
		return &decodingReader{in: in, decoder: &base64Decoder{message: p.message}}
	case "quoted-printable":
		return &decodingReader{in: in, decoder: &quotedDecoder{}}
	}
	return &partReader{in: in}
}

func transferEncoding(head header) string {
	name, _ := parseParams(head["content-transfer-encoding"])
	return strings.Trim(name, `"`)
}

type lineDecoder interface {
	// decode appends what a line, or a piece of one, stands for.
	decode(out, line []byte) []byte
	// finish appends whatever was held back.
	finish(out []byte) []byte
}

type decodingReader struct {
	in      *scanner
	decoder lineDecoder
	out     bytes.Buffer
	done    bool
}

func (r *decodingReader) Read(p []byte) (int, error) {
	for !r.done && r.out.Len() < len(p) {
		if r.done = !r.in.next(); r.done {
			r.out.Write(r.decoder.finish(r.out.AvailableBuffer()))
		} else {
			r.out.Write(r.decoder.decode(r.out.AvailableBuffer(), r.in.line))
		}
	}
	return r.out.Read(p)
}

type base64Decoder struct {
	message *Parsed
	held    []byte
}

func (d *base64Decoder) decode(out, line []byte) []byte {
	line = bytes.TrimSpace(line)
	if len(d.held) == 0 {
		if decoded, err := base64.StdEncoding.AppendDecode(out, line); err == nil {
			return decoded
		}
	}
	if bytes.ContainsFunc(line, notBase64) {
		d.message.lose("part_malformed", "lines that are not base64 were left out of a base64 part")
		return out
	}
	for _, c := range line {
		if c != '=' && c != ' ' && c != '\t' {
			d.held = append(d.held, c)
		}
		if c == '=' || len(d.held) == 4 {
			out = d.finish(out)
		}
	}
	return out
}

func (d *base64Decoder) finish(out []byte) []byte {
	held := d.held
	d.held = d.held[:0]
	decoded, err := base64.RawStdEncoding.AppendDecode(out, held)
	if err != nil {
		d.message.lose("part_malformed", "a base64 part is cut short")
		return out
	}
	return decoded
}

func notBase64(r rune) bool {
	return !strings.ContainsRune("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/= \t", r)
}

type quotedDecoder struct {
	// held may be the start of an escape that the next piece of the line completes.
	held []byte
	// lineEnd is owed if another line follows.
	lineEnd []byte
}

func (d *quotedDecoder) decode(out, line []byte) []byte {
	out = append(out, d.lineEnd...)
	if len(d.held) > 0 {
		line = append(d.held, line...)
	}
	d.held, d.lineEnd = nil, nil
	if !bytes.HasSuffix(line, crlf[1:]) {
		if i := bytes.LastIndexByte(line, '='); i >= 0 && i >= len(line)-2 {
			line, d.held = line[:i], bytes.Clone(line[i:])
		}
		return unescapeHex(out, line, '=')
	}
	text, soft := bytes.CutSuffix(bytes.TrimRight(line, " \t\r\n"), []byte("="))
	if !soft {
		d.lineEnd = crlf
	}
	return unescapeHex(out, text, '=')
}

func (d *quotedDecoder) finish(out []byte) []byte {
	return append(out, bytes.TrimSuffix(d.held, []byte("="))...)
}

// unescapeHex appends text with each mark and two hex digits made one byte.
// A mark followed by anything else stands for itself.
func unescapeHex(out, text []byte, mark byte) []byte {
	for {
		i := bytes.IndexByte(text, mark)
		if i < 0 || i+2 >= len(text) {
			return append(out, text...)
		}
		out = append(out, text[:i]...)
		if decoded, err := hex.AppendDecode(out, text[i+1:i+3]); err == nil {
			out, text = decoded, text[i+3:]
		} else {
			out, text = append(out, mark), text[i+1:]
		}
	}
}
