// Package mailparse turns a raw mail message into a record, in bounded memory.
//
// It walks MIME itself because the usual readers stop at the first malformed
// header or boundary, and an archive has to keep whatever can still be read.
package mailparse

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"pdpp/pkg/connector"
)

// Stream is the name of the stream that holds messages.
const Stream = "messages"

// Together these limits keep a record below the protocol's 16 MiB line.
const (
	maxField       = 64 << 10
	maxPartText    = 8 << 20
	maxMessageText = 12 << 20
	maxBodyJSON    = 9 << 20
	maxAttachments = 1000
	maxName        = 255
	maxDepth       = 50
)

// Message is the data of one record.
type Message struct {
	ID              string              `json:"id"`
	MessageID       string              `json:"message_id"`
	ThreadID        string              `json:"thread_id"`
	InReplyTo       string              `json:"in_reply_to"`
	References      []string            `json:"references"`
	Subject         string              `json:"subject"`
	From            string              `json:"from"`
	FromAddress     string              `json:"from_address"`
	To              string              `json:"to"`
	Cc              string              `json:"cc"`
	Bcc             string              `json:"bcc"`
	Date            *time.Time          `json:"date"`
	ReceivedAt      *time.Time          `json:"received_at"`
	Body            string              `json:"body"`
	Labels          []string            `json:"labels"`
	Unread          *bool               `json:"unread,omitempty"`
	Starred         bool                `json:"starred,omitempty"`
	Attachments     []string            `json:"attachments"`
	Embedded        []string            `json:"embedded,omitempty"`
	EnclosedFiles   []string            `json:"enclosed_files,omitempty"`
	AttachmentBlobs []AttachmentBlob    `json:"attachment_blobs,omitempty"`
	AttachmentText  []AttachmentText    `json:"attachment_text,omitempty"`
	Links           []string            `json:"links,omitempty"`
	Original        *connector.Original `json:"original,omitempty"`
}

// AttachmentBlob names the stored bytes of an attachment.
type AttachmentBlob struct {
	Name string            `json:"name"`
	Ref  connector.BlobRef `json:"blob_ref"`
}

// Parsed is a message and what was learnt while reading it.
type Parsed struct {
	Message
	// Expunged marks mail that was deleted in Thunderbird but not yet compacted away.
	Expunged bool
	// GmailLabels means that Gmail has said which folders the message is in.
	GmailLabels bool
	losses      []loss
}

// loss is something that could not be carried into the record.
type loss struct{ reason, detail string }

func (p *Parsed) lose(reason, detail string) {
	if l := (loss{reason, detail}); !slices.Contains(p.losses, l) {
		p.losses = append(p.losses, l)
	}
}

// Distinguish gives the message another id, derived from its own and from mark.
func (m *Message) Distinguish(mark string) {
	sum := sha256.Sum256([]byte(m.ID + "\x00" + mark))
	m.ID = hex.EncodeToString(sum[:idBytes])
}

// parser is reused from message to message for the sake of its buffers.
type parser struct {
	// fallback is the owner's choice for text that names no charset, or nil.
	fallback encoding.Encoding
	// spool receives attachments, unless it is nil.
	spool    *spool
	buffered *bufio.Reader
	rawText  bytes.Buffer
	message  *Parsed
	textLeft int
	// held counts the bytes of the attachments that are being looked into, and attachedText is what they say.
	held         int
	attachedText []string
	detached     Detached
	ornaments    ornaments
	// extractor is nil if the text of attachments is not wanted. enclosing names the attached messages around this one.
	extractor *extractor
	enclosing string
	// keepsLocations keeps Content-Location, by which HTML may refer to a part.
	keepsLocations bool
	// charset is the first one that the message declares; raw 8-bit headers tend to share it.
	charset string
}

// parse fails only if raw or the spool does: any bytes make a message.
func (p *parser) parse(raw io.Reader) (*Parsed, error) {
	if p.buffered == nil {
		p.buffered = bufio.NewReaderSize(nil, 64<<10)
	}
	if p.spool != nil {
		raw = io.TeeReader(raw, p.spool)
	}
	p.buffered.Reset(raw)
	p.message = &Parsed{Message: Message{Attachments: []string{}}}
	p.textLeft, p.charset, p.attachedText, p.ornaments = maxMessageText, "", nil, ornaments{}

	p.extractor.begin(p.message)
	in := &scanner{source: p.buffered}
	head := p.readHeader(in)
	identity := newIdentity(head)
	in.tee(identity)
	// Only now, since the id of such a message has always been made from all its lines.
	if len(head) == 0 && in.skipToHeader() {
		head = p.readHeader(in)
	}
	body := p.entity(in, head, place{})
	in.drain()
	if in.err != nil {
		return nil, in.err
	}
	p.message.ID = identity.id()
	p.message.Embedded = append(p.message.Embedded, p.ornaments.names()...)
	if strings.HasPrefix(body.content, "-----BEGIN PGP MESSAGE-----") {
		p.noteEncrypted()
	}
	p.setBody(p.withAttachedText(body.content))
	p.setFields(head)
	return p.message, p.spool.failure()
}

func (p *parser) setBody(body string) {
	p.message.Body = body
	if len(body)*jsonSize(0) <= maxBodyJSON {
		return
	}
	size := 0
	for i, r := range body {
		if size += jsonSize(r); size > maxBodyJSON {
			p.message.Body = body[:i]
			p.loseText()
			return
		}
	}
}

func (p *parser) loseText() {
	p.message.lose("body_truncated", "its text is too long for one record, so only the beginning was kept")
}

func jsonSize(r rune) int {
	switch {
	case r == '\n', r == '\t', r == '"', r == '\\':
		return 2
	case r < ' ', r == '\u2028', r == '\u2029':
		return 6
	}
	return utf8.RuneLen(r)
}

// clip cuts text to at most limit bytes, between characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "")
}
