package mailparse

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"html"
	"io"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/connectors/format/outlook"
	"pdpp/internal/domain/sentmail"
)

// These bound the memory that showing one message takes.
const (
	maxShownHeader   = 256 << 10
	maxShownText     = 4 << 20
	maxShownPictures = 16 << 20
	maxShownParts    = 1000
)

const encryptedNote = "Its text is encrypted. Download the original, and open that in a mail program that has the key."

// display walks a message for what a mail program would show.
type display struct {
	*parser
	sent                    sentmail.Message
	pictureBytes, partCount int
}

// piece is one part as HTML.
type piece struct {
	html string
	// rich is set if the sender wrote the HTML.
	rich bool
	// picture is the address of a part that shows by itself only if no HTML refers to it.
	picture string
}

// AsSent is a [sentmail.Reader] for standard messages and for Outlook's.
func AsSent(original io.ReaderAt, size int64, mediaType string) (sentmail.Message, error) {
	d := &display{parser: &parser{message: &Parsed{}, textLeft: maxShownText, keepsLocations: true}}
	d.sent.Pictures = map[string][]byte{}
	source, err := d.standardMessage(original, size, mediaType)
	if err != nil {
		return d.sent, err
	}
	in := &scanner{source: bufio.NewReaderSize(source, maxShownHeader)}
	start, _ := in.source.Peek(maxShownHeader) // the scanner meets any error again
	section := bytes.Clone(headerSection(start))
	if len(section) == maxShownHeader {
		d.note("Only the first 256 KiB of its headers are shown.")
	}
	head := d.readHeader(in)
	if len(head) == 0 && in.skipToHeader() {
		head = d.readHeader(in)
	}
	d.sent.HTML = joinPieces(d.entity(in, head, 0))
	if d.sent.HTML == "" && len(d.sent.Losses) == 0 {
		d.note("It has no text.")
	}
	d.sent.Headers = strings.ReplaceAll(d.decode(section, ""), "\r\n", "\n")
	return d.sent, in.err
}

func (d *display) standardMessage(original io.ReaderAt, size int64, mediaType string) (io.Reader, error) {
	var mail *outlook.Mail
	var err error
	mediaType, _ = parseParams(mediaType)
	switch mediaType {
	case TypePartial:
		d.note("Apple Mail kept its attachments and pictures apart, so its original lacks them.")
		fallthrough
	case TypeMessage:
		return io.NewSectionReader(original, 0, size), nil
	case TypeOutlook:
		mail, err = outlook.Message("the original", original, size)
	case TypeWinmail:
		mail, err = readWinmail(io.NewSectionReader(original, 0, size))
	default:
		err = fmt.Errorf("its type is %.80q, which is not mail", mediaType)
	}
	if err != nil {
		return nil, err
	}
	d.note("It was kept in Outlook's own format, so this is a standard message made from that.")
	return mail, nil
}

func readWinmail(content io.Reader) (*outlook.Mail, error) {
	data, err := io.ReadAll(io.LimitReader(content, maxShownPictures))
	if err != nil {
		return nil, err
	}
	return outlook.TNEF("winmail.dat", data)
}

func headerSection(start []byte) []byte {
	end := 0
	for line := range bytes.Lines(start) {
		if len(bytes.TrimRight(line, "\r\n")) == 0 {
			break
		}
		end += len(line)
	}
	return start[:end]
}

func (d *display) note(sentence string) {
	if !slices.Contains(d.sent.Losses, sentence) {
		d.sent.Losses = append(d.sent.Losses, sentence)
	}
}

func (d *display) entity(in *scanner, head header, depth int) []piece {
	mediaType, typeParams := parseParams(head["content-type"])
	if !strings.Contains(mediaType, "/") {
		mediaType = "text/plain"
	}
	disposition, dispositionParams := parseParams(head["content-disposition"])
	name := cmp.Or(d.paramText(dispositionParams, "filename"), d.paramText(typeParams, "name"))
	inline := disposition != "attachment" && (name == "" || depth == 0)
	d.partCount++
	switch {
	case depth >= maxDepth || d.partCount > maxShownParts:
		d.note("It has too many parts to show them all.")
		return nil
	case mediaType == "multipart/encrypted":
		d.note(encryptedNote)
		return nil
	case isSMIME(name, mediaType) && d.held == 0:
		return d.signed(d.content(in, head), depth)
	case strings.HasPrefix(mediaType, "multipart/"):
		return d.multipart(in, mediaType, typeParams, depth)
	case inline && mediaType == "message/rfc822" && transferEncoding(head) != "base64":
		return d.enclosed(in, depth)
	case inline && isReadable(mediaType, place{depth: depth}):
		return d.text(in, head, mediaType, typeParams)
	case strings.HasSuffix(mediaType, "ms-tnef") && d.held == 0:
		return d.winmail(d.content(in, head), depth)
	case strings.HasPrefix(mediaType, "image/") || mediaType == "application/octet-stream":
		return d.picture(in, head, name, disposition == "inline" && strings.HasPrefix(mediaType, "image/"))
	}
	return nil
}

func (d *display) multipart(in *scanner, mediaType string, typeParams params, depth int) (pieces []piece) {
	boundary, ok := typeParams["boundary"]
	if !ok {
		return d.text(in, nil, "text/plain", nil)
	}
	in.delimiters = append(in.delimiters, []byte("--"+strings.TrimRight(boundary, " \t")))
	defer func() { in.delimiters = in.delimiters[:len(in.delimiters)-1] }()
	preamble := d.text(in, nil, "text/plain", nil)
	if !in.nextPart() {
		return preamble // the boundary never came, so this is all there is
	}
	for more := true; more; more = in.nextPart() {
		part := d.entity(in, d.readHeader(in), depth+1)
		switch {
		case mediaType != "multipart/alternative":
			pieces = append(pieces, part...)
		case len(pieces) == 0 || slices.ContainsFunc(part, func(p piece) bool { return p.rich }):
			pieces = part
		}
	}
	return pieces
}

// enclosed shows a message that was forwarded inline.
func (d *display) enclosed(in *scanner, depth int) []piece {
	head := d.readHeader(in)
	var intro string
	for _, name := range []string{"From", "Date", "Subject", "To"} {
		if value := head[strings.ToLower(name)]; value != "" {
			intro += name + ": " + clip(d.headerText(value), maxName) + "\n"
		}
	}
	return append([]piece{{html: "<hr>" + preformatted(intro)}}, d.entity(in, head, depth+1)...)
}

// signed shows the message inside an S/MIME wrapper.
func (d *display) signed(content io.Reader, depth int) []piece {
	held, _ := io.ReadAll(io.LimitReader(content, maxShownPictures)) // errors stay in the scanner
	kind, entity, whole := readCMS(held)
	switch {
	case kind == envelopedData || kind == authEnvelopedData:
		d.note(encryptedNote)
	case kind == signedData && !whole:
		d.note("Its signed text is damaged or too large to be shown.")
	case kind == signedData && isEntity(entity):
		d.note("It is signed, and pdpp does not check the signature.")
		d.held++
		defer func() { d.held-- }()
		in := &scanner{source: bufio.NewReader(bytes.NewReader(entity))}
		return d.entity(in, d.readHeader(in), depth+1)
	}
	return nil
}

// winmail shows the body in Outlook's wrapper. One wrapper is held at a time.
func (d *display) winmail(content io.Reader, depth int) []piece {
	mail, err := readWinmail(content)
	if err != nil {
		d.note("Its winmail.dat could not be read.")
		return nil
	}
	d.held++
	defer func() { d.held-- }()
	in := &scanner{source: bufio.NewReader(mail)}
	return d.entity(in, d.readHeader(in), depth+1)
}

func (d *display) text(in *scanner, head header, mediaType string, typeParams params) []piece {
	raw, _ := io.ReadAll(io.LimitReader(d.content(in, head), int64(d.textLeft)+1)) // errors stay in the scanner
	if len(raw) > d.textLeft {
		raw = trimPartialRune(raw[:d.textLeft])
		d.note("Only the first 4 MiB of its text are shown.")
	}
	d.textLeft -= len(raw)
	charset, _, _ := strings.Cut(strings.Trim(typeParams["charset"], "'"), " ")
	if mediaType == "text/html" && charset == "" {
		charset = metaCharset(raw)
	}
	content := strings.TrimPrefix(d.decode(raw, charset), "\ufeff")
	switch {
	case strings.TrimSpace(content) == "":
		return nil
	case mediaType == "text/html" || isPage(content):
		return []piece{{html: content, rich: true}}
	}
	return []piece{{html: preformatted(content)}}
}

func preformatted(text string) string {
	return `<pre style="white-space: pre-wrap">` + html.EscapeString(text) + "</pre>"
}

// picture keeps a part that the HTML could refer to, or that stands between the texts.
func (d *display) picture(in *scanner, head header, name string, inline bool) []piece {
	id, location := strings.Trim(head["content-id"], "<> "), head["content-location"]
	if id == "" && location == "" && !inline {
		return nil
	}
	room := maxShownPictures - d.pictureBytes
	content, _ := io.ReadAll(io.LimitReader(d.content(in, head), int64(room)+1)) // errors stay in the scanner
	if len(content) > room {
		return nil // whoever looks for it reports that
	}
	d.pictureBytes += len(content)
	address := "cid:" + cmp.Or(id, "part-"+strconv.Itoa(d.partCount))
	d.sent.Pictures[address] = content
	for _, alias := range []string{location, name} {
		if alias != "" && d.sent.Pictures[alias] == nil {
			d.sent.Pictures[alias] = content
		}
	}
	if !inline || location != "" {
		return nil
	}
	return []piece{{picture: address, html: fmt.Sprintf(`<p><img src="%s" alt="%s"></p>`, html.EscapeString(address), html.EscapeString(clip(name, maxName)))}}
}

func joinPieces(pieces []piece) string {
	var page strings.Builder
	for _, p := range pieces {
		refers := func(other piece) bool { return other.rich && strings.Contains(other.html, p.picture) }
		if p.picture == "" || !slices.ContainsFunc(pieces, refers) {
			page.WriteString(p.html)
		}
	}
	return page.String()
}
