package mailparse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"pdpp/internal/connectors/format/doctext"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/filekind"
)

// The limits on all the attachments of one message.
const (
	maxAttachmentText = 2 * doctext.MaxText
	maxAttachmentTime = 2 * time.Minute
)

// AttachmentText is what an attachment says.
type AttachmentText struct {
	// Name begins with those of the attached messages that the file is in, as in "Fwd.eml/Scan.pdf".
	Name string `json:"name"`
	Text string `json:"text"`
}

// extractor gives a message the text of its attachments. The parsers of the
// messages attached to it share the extractor.
type extractor struct {
	documents doctext.Reader
	message   *Parsed
	textLeft  int
	timeLeft  time.Duration
	filesLeft int
}

// newExtractor returns nil if the setting attachment_text turns extraction off.
func newExtractor(setting string) (*extractor, error) {
	switch strings.ToLower(setting) {
	case "", "true", "yes", "1":
		return new(extractor), nil
	case "false", "no", "0":
		return nil, nil
	}
	return nil, textfile.Errorf(textfile.CodeInvalidSetting, "attachment_text is %q: set it to true or false", setting)
}

func (x *extractor) begin(message *Parsed) {
	if x != nil {
		x.message, x.textLeft, x.timeLeft, x.filesLeft = message, maxAttachmentText, maxAttachmentTime, maxAttachments
	}
}

func (x *extractor) close() error {
	if x == nil {
		return nil
	}
	return x.documents.Close()
}

// extractText reads an attachment that has text, and returns its content again from the start.
func (p *parser) extractText(name, mediaType, charset string, content io.Reader) io.Reader {
	x := p.extractor
	if x == nil || x.filesLeft == 0 {
		return content
	}
	kind := doctext.KindOf(name, mediaType)
	if kind == doctext.Other {
		kind, content = doctext.Sniff(content)
	}
	if kind == doctext.Other {
		return content
	}
	x.filesLeft--
	name = p.enclosing + listedName(name, mediaType)
	if x.timeLeft <= 0 {
		x.add(name, "", doctext.ErrTooSlow)
		return content
	}
	// Errors of the source stay in the scanner, and parse reports them.
	var held bytes.Buffer
	var text string
	var err error
	if kind == doctext.Document {
		text, err = x.documentText(&held, content)
	} else {
		text, err = p.plainText(&held, content, kind, charset)
	}
	if held.Len() > 0 {
		x.add(name, text, err)
	}
	return io.MultiReader(&held, content)
}

func (x *extractor) documentText(held *bytes.Buffer, content io.Reader) (string, error) {
	_, _ = io.CopyN(held, content, doctext.StartBytes)
	if !doctext.BeginsDocument(held.Bytes()) {
		return "", doctext.ErrDamaged
	}
	_, _ = io.CopyN(held, content, int64(doctext.MaxBytes+1-held.Len()))
	began := time.Now()
	defer func() { x.timeLeft -= time.Since(began) }()
	return x.documents.Text(held.Bytes())
}

func (p *parser) plainText(held *bytes.Buffer, content io.Reader, kind doctext.Kind, charset string) (string, error) {
	_, _ = io.CopyN(held, content, maxPartText+1)
	raw, cut := held.Bytes(), error(nil)
	if len(raw) > maxPartText {
		raw, cut = trimPartialRune(bytes.Clone(raw[:maxPartText])), doctext.ErrTooLarge
	}
	isUTF16 := bytes.HasPrefix(raw, []byte("\xff\xfe")) || bytes.HasPrefix(raw, []byte("\xfe\xff")) || strings.HasPrefix(strings.ToLower(charset), "utf-16")
	if !isUTF16 && filekind.IsBinary(raw[:min(len(raw), doctext.StartBytes)]) {
		return "", doctext.ErrDamaged
	}
	var text string
	if kind == doctext.HTML {
		text = HTMLToText(p.decode(raw, cmp.Or(charset, metaCharset(raw))), func(string) {})
	} else {
		text = p.decode(raw, charset)
	}
	text, err := doctext.Tidy(text)
	return text, cmp.Or(err, cut)
}

// add keeps what was read of a file, and reports why that is not all.
func (x *extractor) add(name, text string, cause error) {
	x.charge(name)
	if fitting := x.charge(text); len(fitting) < len(text) {
		text, cause = fitting, doctext.ErrTooLarge
	}
	searched := "only its name is searched"
	if text != "" {
		x.message.AttachmentText = append(x.message.AttachmentText, AttachmentText{name, text})
		searched = "only some of its text is searched"
	}
	if cause != nil {
		x.message.lose(reasonOf(cause), fmt.Sprintf("the attachment %q %v, so %s", name, cause, searched))
	}
}

// charge returns as much of text as the record has room for, by its size in JSON.
func (x *extractor) charge(text string) string {
	for i, r := range text {
		x.textLeft -= jsonSize(r)
		if x.textLeft < 0 {
			return text[:i]
		}
	}
	return text
}

func reasonOf(cause error) string {
	switch {
	case errors.Is(cause, doctext.ErrScanned):
		return "attachment_scanned"
	case errors.Is(cause, doctext.ErrLocked):
		return "attachment_locked"
	case errors.Is(cause, doctext.ErrDamaged):
		return "attachment_damaged"
	}
	return "attachment_text_truncated"
}
