package exports

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"mime"
	"net/mail"
	"slices"
	"strings"

	gomessage "github.com/emersion/go-message"
	gomail "github.com/emersion/go-message/mail"

	"pdpp/internal/domain/attached"
	"pdpp/pkg/connector"
)

// message is a record in the form of RFC 5322. write gives the same bytes each time.
type message struct {
	write func(io.Writer) error
	// unterminated means that the last line of an original has no end.
	unterminated bool
}

// withMessage visits a record's original, or else the best standard message that can be made.
func (e *Export) withMessage(r record, visit func(message) error) error {
	e.report.RecordCount++
	attachments, original := r.blobs()
	switch original.MIMEType {
	case typeMessage:
		visited, err := e.withBlob(r.source.origin, original.BlobID, func(b blob) error {
			last := []byte{'\n'}
			_, _ = b.content.ReadAt(last, b.SizeBytes-1) // an empty message has no last line
			return visit(message{write: b.copyTo, unterminated: last[0] != '\n'})
		})
		if visited || err != nil {
			return err
		}
		r.source.census.unreadable++
	case typeOutlook, typeWinmail:
		converted := false
		_, err := e.withBlob(r.source.origin, original.BlobID, func(b blob) error {
			write := func(w io.Writer) error { return e.convert(w, b) }
			converted = write(io.Discard) == nil
			if !converted {
				return nil
			}
			return visit(message{write: write})
		})
		if converted || err != nil {
			return err
		}
	case typePartial:
		// It has the headers and the HTML, but not the attachments.
		original.Name, original.MIMEType = "Original message.eml", typeMessage
		attachments = append(attachments, original)
	}
	return visit(message{write: func(w io.Writer) error { return e.rebuild(w, r, attachments) }})
}

func (e *Export) convert(w io.Writer, original blob) error {
	converted, err := e.service.convert(original.reader())
	if err == nil {
		_, err = io.Copy(w, converted)
	}
	return err
}

// rebuild makes a message of a record's fields and its attachments.
func (e *Export) rebuild(w io.Writer, r record, attachments []attached.File) error {
	header := headerOf(r)
	if len(attachments) == 0 {
		return writeText(r, header.Header, func(h gomessage.Header) (*gomessage.Writer, error) { return gomessage.CreateWriter(w, h) })
	}
	// Neither base64 nor quoted-printable can hold "=_". It is not random, so that two exports give one id.
	boundary := fmt.Sprintf("=_%.12x", sha256.Sum256([]byte(r.Key)))
	header.SetContentType("multipart/mixed", map[string]string{"boundary": boundary})
	whole, err := gomessage.CreateWriter(w, header.Header)
	if err != nil {
		return err
	}
	if err := writeText(r, gomessage.Header{}, whole.CreatePart); err != nil {
		return err
	}
	for _, one := range attachments {
		_, err := e.withBlob(r.source.origin, one.BlobID, func(b blob) error {
			return writeAttachment(whole, cmp.Or(one.Name, one.SafeName(r.Data, *r.meaning())), b)
		})
		if err != nil {
			return err
		}
	}
	return whole.Close()
}

func writeText(r record, header gomessage.Header, create func(gomessage.Header) (*gomessage.Writer, error)) error {
	header.SetContentType("text/plain", map[string]string{"charset": "utf-8"})
	header.Set("Content-Transfer-Encoding", "quoted-printable")
	part, err := create(header)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(part, strings.TrimSuffix(r.text(r.meaning().Text), "\n")+"\n"); err != nil {
		return err
	}
	return part.Close()
}

func writeAttachment(whole *gomessage.Writer, name string, b blob) error {
	mediaType, _, err := mime.ParseMediaType(b.MIMEType)
	// Messages and their parts may not be encoded.
	if err != nil || !strings.Contains(mediaType, "/") || strings.HasPrefix(mediaType, "message/") || strings.HasPrefix(mediaType, "multipart/") {
		mediaType = "application/octet-stream"
	}
	var header gomessage.Header
	header.Set("Content-Type", mediaType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": oneLine(name)}))
	header.Set("Content-Transfer-Encoding", "base64")
	part, err := whole.CreatePart(header)
	if err != nil {
		return err
	}
	if err := b.copyTo(part); err != nil {
		return err
	}
	return part.Close()
}

// headerOf sets the fields in reverse, since the last to be set is written first.
func headerOf(r record) (header gomail.Header) {
	header.Set("X-Pdpp-Note", "rebuilt from a record; not the original")
	for _, field := range [][2]string{{"References", "references"}, {"In-Reply-To", "in_reply_to"}, {"Message-Id", "message_id"}} {
		var ids []string
		for _, id := range texts(r.get(field[1])) {
			ids = append(ids, strings.Trim(strings.Join(strings.Fields(id), ""), "<>"))
		}
		header.SetMsgIDList(field[0], ids)
	}
	if subject := oneLine(r.text(r.meaning().Title)); subject != "" {
		header.SetSubject(subject)
	}
	for _, name := range []string{"Bcc", "Cc", "To"} {
		setAddresses(&header, name, strings.Join(texts(r.get(strings.ToLower(name))), ", "))
	}
	setAddresses(&header, "From", r.text(slices.Concat(r.meaning().Party, connector.Names{"from_email"})))
	header.SetDate(r.time())
	return header
}

// setAddresses encodes only the names of a list, so that its addresses stay readable.
func setAddresses(header *gomail.Header, name, list string) {
	list = oneLine(list)
	if list == "" {
		return
	}
	addresses, err := mail.ParseAddressList(list)
	if err == nil && len(addresses) > 0 {
		header.SetAddressList(name, addresses)
		return
	}
	words := strings.Fields(list)
	for i, word := range words {
		// Readers drop the space between two encoded words, so the first takes it along.
		if i+1 < len(words) && needsEncoding(word) && needsEncoding(words[i+1]) {
			word += " "
		}
		words[i] = mime.BEncoding.Encode("utf-8", word)
	}
	header.Set(name, strings.Join(words, " "))
}

func needsEncoding(word string) bool { return mime.BEncoding.Encode("utf-8", word) != word }

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
