// Package outlook turns Outlook's formats into ordinary mail messages: .msg
// files, winmail.dat attachments and, through readpst, .pst files.
//
// A stored message's id is a hash of the text written here, so the same input
// must always give the same bytes.
package outlook

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/mail"
	"strings"
	"time"
)

// Mail is a message in the form of RFC 822. It can be read once.
type Mail struct {
	io.Reader
	// Losses each complete a sentence about the message, as in "it ends early".
	Losses []string
}

// item is a message, a recipient or an attachment.
type item struct {
	properties
	recipients, attachments []*item
	// content opens an attachment's bytes, and embedded is one that is itself a message.
	content  func() io.Reader
	embedded *item
}

// maxNesting bounds messages inside messages.
const maxNesting = 16

func (m *item) mail() *Mail {
	var w writer
	w.message(m, 0)
	return &Mail{Reader: io.MultiReader(w.pieces...), Losses: w.losses}
}

// writer gathers a message's pieces, and reads no attachment until it is asked to.
type writer struct {
	pieces []io.Reader
	losses []string
}

func (w *writer) printf(format string, args ...any) {
	w.pieces = append(w.pieces, strings.NewReader(fmt.Sprintf(format, args...)))
}

func (w *writer) field(name, value string) {
	if value = strings.Join(strings.Fields(value), " "); value != "" {
		w.printf("%s: %s\r\n", name, value)
	}
}

func (w *writer) message(m *item, depth int) {
	w.header(m)
	boundary := fmt.Sprintf("=_outlook_%d_", depth)
	w.printf("MIME-Version: 1.0\r\nContent-Type: multipart/mixed; boundary=%q\r\n\r\n--%s\r\n", boundary, boundary)
	w.body(m)
	for _, attachment := range m.attachments {
		w.printf("\r\n--%s\r\n", boundary)
		w.attachment(attachment, depth)
	}
	w.printf("\r\n--%s--\r\n", boundary)
}

// header prefers Outlook's own properties, and fills the gaps from the header
// that a received message came with. Only that has the addresses of Exchange users.
func (w *writer) header(m *item) {
	received := mail.Header{}
	text := m.text(tagTransportHeaders)
	_, rest, _ := strings.Cut(text, "\n")
	if strings.HasPrefix(text, "Microsoft Mail Internet Headers") {
		text = rest
	}
	if parsed, err := mail.ReadMessage(strings.NewReader(strings.TrimSpace(text) + "\r\n\r\n")); err == nil {
		received = parsed.Header
	}
	from := mailbox(m.text(tagRepresentingName), m.text(tagRepresentingSMTP), m.text(tagRepresentingAddress))
	sender := mailbox(m.text(tagSenderName), m.text(tagSenderSMTP), m.text(tagSenderAddress))
	if !strings.Contains(from, "@") {
		from = cmp.Or(sender, from)
	}
	date := received.Get("Date")
	if sent := cmp.Or(m.time(tagSubmitTime), m.time(tagDeliveryTime)); date == "" && !sent.IsZero() {
		date = sent.Format(time.RFC1123Z)
	}
	w.field("Received", received.Get("Received"))
	w.field("Message-ID", cmp.Or(m.text(tagMessageID), received.Get("Message-Id")))
	w.field("In-Reply-To", cmp.Or(m.text(tagInReplyTo), received.Get("In-Reply-To")))
	w.field("References", cmp.Or(m.text(tagReferences), received.Get("References")))
	w.field("Date", date)
	w.field("From", cmp.Or(received.Get("From"), from))
	for i, name := range []string{"To", "Cc", "Bcc"} {
		listed := m.text([]tag{tagDisplayTo, tagDisplayCc, tagDisplayBcc}[i])
		w.field(name, cmp.Or(received.Get(name), m.addressees(i+1), mailbox(listed)))
	}
	w.field("Subject", cmp.Or(mime.BEncoding.Encode("utf-8", m.text(tagSubject)), received.Get("Subject")))
}

func (m *item) addressees(kind int) string {
	var list []string
	for _, r := range m.recipients {
		if max(r.number(tagRecipientType)&0xf, 1) == kind {
			list = append(list, mailbox(r.text(tagDisplayName), r.text(tagSMTPAddress), r.text(tagAddress)))
		}
	}
	return strings.Join(list, ", ")
}

// mailbox uses the first address that is not one of Exchange's own, or else the name alone.
func mailbox(name string, addresses ...string) string {
	for _, address := range addresses {
		if strings.Contains(address, "@") && !strings.HasPrefix(address, "/") {
			if strings.Trim(name, "'") == address {
				name = ""
			}
			return (&mail.Address{Name: name, Address: address}).String()
		}
	}
	return mime.BEncoding.Encode("utf-8", name)
}

func (w *writer) body(m *item) {
	kind, text := "plain", m.text(tagBody)
	if strings.TrimSpace(text) == "" {
		kind, text = "html", m.html()
	}
	if compressed := m.values[tagRTF].data; text == "" && len(compressed) > 0 {
		rtf, err := decompressRTF(compressed)
		kind, text = "plain", rtfText(rtf)
		if err != nil {
			w.losses = append(w.losses, "its text is damaged, so only the beginning was kept")
		}
	}
	w.printf("Content-Type: text/%s; charset=utf-8\r\n", kind)
	w.encoded(strings.NewReader(text))
}

func (w *writer) attachment(a *item, depth int) {
	name := cmp.Or(a.text(tagLongFilename), a.text(tagFilename), a.text(tagDisplayName))
	if a.embedded != nil && depth < maxNesting {
		name = cmp.Or(name, a.embedded.text(tagSubject), "message")
		w.printf("Content-Type: message/rfc822\r\n%s\r\n", disposition(strings.TrimSuffix(name, ".msg")+".eml"))
		w.message(a.embedded, depth+1)
		return
	}
	name = cmp.Or(name, "attachment")
	content := io.Reader(bytes.NewReader(nil))
	if a.content != nil {
		content = a.content()
	} else {
		w.losses = append(w.losses, fmt.Sprintf("its attachment %q is a link or an embedded object, so only the name was kept", name))
	}
	mediaType, _, err := mime.ParseMediaType(a.text(tagMIMEType))
	if err != nil || !strings.Contains(mediaType, "/") {
		mediaType = "application/octet-stream"
	}
	// A signed message keeps its whole text and attachments, as MIME, in this one.
	if mediaType == "multipart/signed" && a.content != nil {
		w.pieces = append(w.pieces, content)
		return
	}
	w.printf("Content-Type: %s\r\n%s", mediaType, disposition(name))
	w.encoded(content)
}

func disposition(name string) string {
	return "Content-Disposition: " + mime.FormatMediaType("attachment", map[string]string{"filename": name}) + "\r\n"
}

func (w *writer) encoded(content io.Reader) {
	w.printf("Content-Transfer-Encoding: base64\r\n\r\n")
	w.pieces = append(w.pieces, &base64Lines{source: content})
}

// base64Lines encodes its source as it is read.
type base64Lines struct {
	source  io.Reader
	pending bytes.Buffer
	err     error
}

func (b *base64Lines) Read(p []byte) (int, error) {
	const perLine = 57
	for b.pending.Len() == 0 {
		if b.err != nil {
			return 0, b.err
		}
		var raw [perLine * 256]byte
		n, err := io.ReadFull(b.source, raw[:])
		b.err = err
		if errors.Is(err, io.ErrUnexpectedEOF) {
			b.err = io.EOF
		}
		for at := 0; at < n; at += perLine {
			b.pending.Write(append(base64.StdEncoding.AppendEncode(b.pending.AvailableBuffer(), raw[at:min(at+perLine, n)]), "\r\n"...))
		}
	}
	return b.pending.Read(p)
}
