package mailparse

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/outlook"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/ical/calendarkind"
	"pdpp/internal/domain/filekind"
)

const (
	// maxHeld bounds the attachments that are in memory at once, to be looked into.
	maxHeld = 40 << 20
	// maxOpened is how many of one message's attachments are looked into.
	maxOpened = 200
	// appleLength marks a part whose bytes Apple Mail keeps in a file of their own.
	appleLength = "x-apple-content-length"
)

// Detached opens the part of a message that is kept in a file of its own. section
// numbers it as IMAP does, such as "2.1". It returns nil if there is no such file.
type Detached func(section, name string) (io.ReadCloser, error)

// attachment notes a part that is not the message's own text. What a person
// would read in it, if it is mail or an invitation, is kept for the body.
func (p *parser) attachment(in *scanner, head header, name, mediaType string, at place) text {
	content := p.content(in, head)
	if head[appleLength] != "" && p.spool != nil {
		buffered := bufio.NewReader(content)
		if start, _ := buffered.Peek(8); len(start) < 8 && len(bytes.TrimSpace(start)) == 0 {
			p.attachDetached(name, mediaType, at)
			return text{}
		}
		content = buffered
	}
	switch {
	case isSMIME(name, mediaType):
		return p.smime(content, name, mediaType, at)
	case len(p.message.Attachments) == maxAttachments:
	case at.signature || isSignature(name, mediaType):
		p.message.Embedded = append(p.message.Embedded, listedName(name, mediaType))
	case strings.HasPrefix(mediaType, "image/") || head["content-id"] != "" && isPictureName(name):
		content = p.ornaments.notePicture(listedName(name, mediaType), head, content)
	}
	extension := strings.ToLower(path.Ext(name))
	isWinmail := strings.HasSuffix(mediaType, "ms-tnef") || strings.EqualFold(name, "winmail.dat")
	isMail := mediaType == "message/rfc822" || mediaType == "message/global" || extension == ".eml" || extension == ".msg"
	isInvitation := mediaType == "text/calendar" || mediaType == "application/ics" || extension == ".ics"
	if !isWinmail && !isMail && !isInvitation || len(p.attachedText) >= maxOpened {
		p.attach(name, mediaType, p.extractText(name, mediaType, paramOf(head, "charset"), content))
		return text{}
	}
	room := maxHeld - p.held
	if !isWinmail {
		room = min(room, maxPartText) // its text comes first
	}
	// Errors of the source stay in the scanner, and parse reports them.
	held, _ := io.ReadAll(io.LimitReader(content, int64(room)))
	p.held += len(held)
	defer func() { p.held -= len(held) }()
	if isWinmail && len(held) < room && outlook.IsTNEF(held) {
		return p.winmail(held, name, mediaType, at)
	}
	var whole []byte
	if isMail && len(held) == room {
		whole, content = p.readLargeMail(held, content, name)
	}
	p.attach(name, mediaType, io.MultiReader(bytes.NewReader(held), content))
	switch {
	case isInvitation:
		p.attachedText = append(p.attachedText, p.charge(invitationText(p.decode(held, paramOf(head, "charset")))))
	case isMail && whole != nil:
		p.attachedText = append(p.attachedText, p.largeMail(held, whole, name, at))
	case isMail:
		p.attachedText = append(p.attachedText, p.attachedMail(held, name, at))
	case len(held) == room:
		p.message.lose("attachment_not_opened", "its winmail.dat is too large to be opened, and was kept as it is")
	}
	return text{}
}

func paramOf(head header, name string) string {
	_, params := parseParams(head["content-type"])
	return params[name]
}

// listAttachment returns the name and type as they are recorded, and false if there is no room.
func (p *parser) listAttachment(name, mediaType string) (string, string, bool) {
	if len(p.message.Attachments) == maxAttachments {
		p.message.lose("attachments_truncated", "only its first 1000 attachments were kept")
		return "", "", false
	}
	name, mediaType = listedName(name, mediaType), clip(strings.ToValidUTF8(mediaType, ""), maxName)
	p.message.Attachments = append(p.message.Attachments, name)
	return name, mediaType, true
}

func listedName(name, mediaType string) string {
	return clip(cmp.Or(name, "unnamed ("+strings.ToValidUTF8(mediaType, "")+")"), maxName)
}

func (p *parser) attach(name, mediaType string, content io.Reader) {
	if name, mediaType, ok := p.listAttachment(name, mediaType); ok && p.spool != nil {
		p.spool.add(name, mediaType, content)
	}
}

func (p *parser) attachDetached(name, mediaType string, at place) {
	var content io.ReadCloser
	var err error
	if p.detached != nil {
		content, err = p.detached(cmp.Or(at.section, "1"), name)
	}
	if content != nil && err == nil {
		defer content.Close()
		p.attach(name, mediaType, p.extractText(name, mediaType, "", content))
		p.spool.originalType = TypePartial
		return
	}
	why := "Apple Mail never downloaded it, or its Attachments folder was not imported with the message"
	if err != nil {
		why = err.Error()
	}
	name, _, _ = p.listAttachment(name, mediaType)
	p.message.lose("attachment_missing", fmt.Sprintf("the attachment %q was not stored: %s", name, why))
}

// winmail puts the text and files of Outlook's wrapper in its place. The wrapper
// itself is kept only if some of it could not be read.
func (p *parser) winmail(data []byte, name, mediaType string, at place) text {
	mail, err := outlook.TNEF(cmp.Or(name, "winmail.dat"), data)
	if err != nil || len(mail.Losses) > 0 {
		p.attach(name, mediaType, bytes.NewReader(data))
	}
	if err != nil {
		p.message.lose("attachment_not_opened", err.Error())
		return text{}
	}
	for _, loss := range mail.Losses {
		p.message.lose("attachment_not_opened", "of its winmail.dat, "+loss)
	}
	in := &scanner{source: bufio.NewReader(mail)}
	p.attachedText = append(p.attachedText, p.entity(in, p.readHeader(in), place{depth: at.depth + 1}).content)
	return text{}
}

// attachedMail reads a forwarded message, whose own attachments stay inside it.
func (p *parser) attachedMail(data []byte, name string, at place) string {
	var content io.Reader = bytes.NewReader(data)
	if outlook.IsMessage(bytes.NewReader(data)) {
		mail, err := outlook.Message(name, bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return ""
		}
		content = mail
	} else if filekind.IsBinary(data[:min(len(data), 1<<10)]) {
		return ""
	}
	inner := &parser{fallback: p.fallback, message: &Parsed{}, textLeft: p.textLeft, held: p.held}
	inner.extractor, inner.enclosing = p.extractor, p.enclosing+clip(cmp.Or(name, "message"), maxName)+"/"
	// Each level is held in memory, so few are allowed.
	body := inner.enclosed(&scanner{source: bufio.NewReader(content)}, place{depth: min(at.depth+maxDepth/5, maxDepth)})
	p.textLeft = inner.textLeft
	names := slices.Concat(p.message.EnclosedFiles, inner.message.Attachments, inner.message.EnclosedFiles)
	p.message.EnclosedFiles = names[:min(len(names), maxAttachments)]
	return inner.withAttachedText(body.content)
}

// readLargeMail holds as much as there is room for of an attached message that is longer than start. It also returns what follows start.
func (p *parser) readLargeMail(start []byte, rest io.Reader, name string) ([]byte, io.Reader) {
	whole := bytes.NewBuffer(bytes.Clone(start))
	if _, err := io.CopyN(whole, rest, int64(maxHeld-p.held)); err == nil {
		p.message.lose("attachment_text_truncated", fmt.Sprintf("the attached message %q is too large to be read whole, so only some of it is searched", clip(name, maxName)))
	}
	return whole.Bytes(), io.MultiReader(bytes.NewReader(whole.Bytes()[len(start):]), rest)
}

// largeMail takes the files from the whole of an attached message, and the text for the body from its start.
func (p *parser) largeMail(start, whole []byte, name string, at place) string {
	files := &parser{fallback: p.fallback, message: p.message, textLeft: maxMessageText, held: p.held + len(whole) - len(start), extractor: p.extractor, enclosing: p.enclosing}
	files.attachedMail(whole, name, at)
	words := &parser{fallback: p.fallback, message: &Parsed{}, textLeft: p.textLeft, held: p.held}
	body := words.attachedMail(start, name, at)
	p.textLeft = words.textLeft
	return body
}

// withAttachedText adds what the body does not say already.
func (p *parser) withAttachedText(body string) string {
	const compared = 64 << 10
	squeeze := func(text string) string { return strings.Join(strings.Fields(clip(text, compared)), "") }
	var whole strings.Builder
	whole.WriteString(body)
	for _, more := range p.attachedText {
		if more == "" || len(more) <= compared && strings.Contains(squeeze(whole.String()), squeeze(more)) {
			continue
		}
		if whole.Len() > 0 {
			whole.WriteString("\n\n")
		}
		whole.WriteString(more)
	}
	return whole.String()
}

// charge counts text against the message's limit.
func (p *parser) charge(content string) string {
	if len(content) > p.textLeft {
		p.loseText()
		content = clip(content, p.textLeft)
	}
	p.textLeft -= len(content)
	return content
}

// invitationText returns what the events of a calendar say in words.
func invitationText(calendar string) string {
	file := textfile.File{Open: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(calendar)), nil }}
	decoded, err := textfile.Open(file, textfile.Options{Encoding: "utf-8", Format: calendarkind.Calendar, Piecewise: true})
	if err != nil {
		return ""
	}
	var lines []string
	// The attachment itself is kept, whatever cannot be read here.
	_, _ = contentline.Walk(decoded, func(int, string, string, ...any) {}, func(part *contentline.Component) error {
		for _, name := range []string{"SUMMARY", "LOCATION", "DESCRIPTION"} {
			if value := strings.TrimSpace(part.Get(name).Text()); value != "" && part.Name != "VCALENDAR" {
				lines = append(lines, value)
			}
		}
		return nil
	})
	return strings.Join(lines, "\n")
}
