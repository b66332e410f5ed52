package mailparse

import (
	"bufio"
	"bytes"
	"io"
	"strings"
)

// The kinds of CMS content (RFC 5652 and 5083), as their object identifiers are encoded.
const (
	signedData        = "\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02"
	envelopedData     = "\x2a\x86\x48\x86\xf7\x0d\x01\x07\x03"
	authEnvelopedData = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x01\x17"
)

func isSMIME(name, mediaType string) bool {
	return strings.HasSuffix(mediaType, "pkcs7-mime") || strings.EqualFold(name, "smime.p7m")
}

// smime puts a signed message in the place of its wrapper, without checking the
// signature. Any other wrapper, as of a signed file or of a mere certificate, is kept as it is.
func (p *parser) smime(content io.Reader, name, mediaType string, at place) text {
	// Errors of the source stay in the scanner, and parse reports them.
	held, _ := io.ReadAll(io.LimitReader(content, int64(maxHeld-p.held)))
	p.held += len(held)
	defer func() { p.held -= len(held) }()

	kind, signed, whole := readCMS(held)
	switch {
	case kind == envelopedData || kind == authEnvelopedData:
		p.noteEncrypted()
	case kind == signedData && !whole:
		p.message.lose("attachment_not_opened", "its signed text is damaged or too large to be opened, and was kept as it is")
	case kind == signedData && isEntity(signed):
		in := &scanner{source: bufio.NewReader(bytes.NewReader(signed))}
		files := len(p.message.Attachments)
		if body := p.entity(in, p.readHeader(in), place{depth: at.depth + 1}); body.content != "" || len(p.message.Attachments) > files {
			return body
		}
	}
	p.attach(name, mediaType, io.MultiReader(bytes.NewReader(held), content))
	return text{}
}

func (p *parser) noteEncrypted() {
	p.message.lose("message_encrypted", "its text is encrypted and cannot be searched")
}

// isEntity reports whether data begins with the header of a MIME part.
func isEntity(data []byte) bool {
	line, _, _ := bytes.Cut(data, []byte("\n"))
	name, _, isField := CutField(line)
	return isField && (isKept(name) || strings.Contains(name, "-"))
}

// readCMS returns the kind of a CMS message and, if it is signed, what was signed. Outlook writes
// BER, which encoding/asn1 refuses, and the PKCS #7 libraries fail at any certificate that they dislike.
func readCMS(data []byte) (kind string, signed []byte, whole bool) {
	r := &berReader{rest: data}
	r.enter()
	if kind = string(r.take(nil, 0)); kind != signedData {
		return kind, nil, false
	}
	r.enter()
	r.enter()
	r.take(nil, 0) // version
	r.take(nil, 0) // digestAlgorithms
	r.enter()
	r.take(nil, 0) // eContentType
	signed = r.take(nil, 0)
	return kind, signed, !r.failed
}

// berReader steps through values whose tags take one byte. After a failure it reads nothing.
type berReader struct {
	rest   []byte
	failed bool
}

// indefinite is the length of a value that ends with two zero bytes.
const indefinite = -1

// enter passes over a value's tag and length.
func (r *berReader) enter() (constructed bool, length int) {
	if r.failed = r.failed || len(r.rest) < 2; r.failed {
		return false, 0
	}
	constructed, length, r.rest = r.rest[0]&0x20 != 0, int(r.rest[1]), r.rest[2:]
	size := length - 0x80
	switch {
	case size < 0:
		return constructed, length
	case size == 0 && constructed:
		return true, indefinite
	case size == 0 || size > 4 || size > len(r.rest):
		r.failed = true
		return false, 0
	}
	length = 0
	for _, b := range r.rest[:size] {
		length = length<<8 | int(b)
	}
	r.rest = r.rest[size:]
	return constructed, length
}

// take appends the bytes of all the primitive values within the next one.
func (r *berReader) take(out []byte, depth int) []byte {
	const deepest = 8
	constructed, length := r.enter()
	if r.failed = r.failed || length > len(r.rest) || depth > deepest; r.failed {
		return out
	}
	if !constructed {
		out, r.rest = append(out, r.rest[:length]...), r.rest[length:]
		return out
	}
	for after := len(r.rest) - length; !r.failed && (length == indefinite || len(r.rest) > after); {
		if rest, ends := bytes.CutPrefix(r.rest, []byte{0, 0}); ends && length == indefinite {
			r.rest = rest
			break
		}
		out = r.take(out, depth+1)
	}
	return out
}
