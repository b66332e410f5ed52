package mailparse

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/hostenv"
	"pdpp/pkg/connector"
)

// skipsPerReason keeps an archive with one fault in every message from burying the owner.
const skipsPerReason = 20

// Importer parses messages for a run, by its attachments and encoding settings.
type Importer struct {
	run    *connector.Run
	parser parser
	skips  map[string]int
	// extracts is the setting attachment_text.
	extracts bool
	// filling takes the messages that wait for their attachments, while those of sending are uploaded.
	filling, sending group
}

// NewImporter checks the settings. Close the importer when the run ends.
func NewImporter(run *connector.Run) (*Importer, error) {
	im := &Importer{run: run, skips: map[string]int{}}
	if name := run.Setting("encoding"); name != "" {
		if _, known := textfile.Encoding(name); !known {
			return nil, textfile.Errorf(textfile.CodeInvalidSetting, "encoding %q is unknown: use a name such as windows-1251, koi8-r or gbk", name)
		}
		im.parser.fallback = lookup(name)
	}
	var err error
	if im.parser.extractor, err = newExtractor(run.Setting("attachment_text")); err != nil {
		return nil, err
	}
	// A verification compares originals, and has no use for their text.
	im.extracts = im.parser.extractor != nil
	if run.Setting(hostenv.Verifying) != "" {
		im.parser.extractor = nil
	}
	// A connection of an earlier release that has no such setting kept no attachments.
	keep, err := textfile.KeepsOriginals(run, Stream, false)
	if keep {
		im.parser.spool, err = newSpool()
	}
	return im, err
}

// Mode differs between runs whose settings give different records. A
// checkpoint made in another mode does not count.
func (im *Importer) Mode() string {
	mode := fmt.Sprintf("attachments=%t encoding=%s", im.parser.spool != nil, im.run.Setting("encoding"))
	if im.parser.spool != nil {
		mode += " originals"
	}
	if !im.extracts {
		mode += " attachment_text=false"
	}
	return mode
}

// Parse reads raw to its end. Malformed mail is no error.
func (im *Importer) Parse(raw io.Reader) (*Parsed, error) { return im.ParseDetached(raw, nil) }

// ParseDetached is Parse for a message whose attachments may lie beside it.
func (im *Importer) ParseDetached(raw io.Reader, detached Detached) (*Parsed, error) {
	im.parser.detached = detached
	if im.parser.spool != nil {
		im.parser.spool.reset()
	}
	return im.parser.parse(raw)
}

// DropSeparator says that the message last parsed ended with the empty line that a mailbox puts before the next.
func (im *Importer) DropSeparator() {
	if im.parser.spool != nil {
		im.parser.spool.dropBlankLine()
	}
}

// DropLastLineEnd follows DropSeparator for a message whose last line the mailbox had to end.
func (im *Importer) DropLastLineEnd() {
	if s := im.parser.spool; s != nil && s.framing > 0 {
		s.framing++
	}
}

// SetOriginal gives the message last parsed an original other than what was parsed.
func (im *Importer) SetOriginal(mimeType string, content io.Reader) error {
	s := im.parser.spool
	if s == nil {
		return nil
	}
	s.original.Reset()
	s.originalType = mimeType
	_, err := io.CopyBuffer(s, content, s.buffer[:])
	return cmp.Or(err, s.err)
}

// Complete readies the message last parsed for recording: it uploads the
// attachments and the original, if wanted, and reports what was left out. where says where the
// message came from.
func (im *Importer) Complete(ctx context.Context, m *Parsed, where string) error {
	for _, attachment := range im.parser.spool.blobs() {
		if err := im.upload(ctx, m, attachment); err != nil {
			return err
		}
	}
	return im.reportLosses(m, where)
}

func (im *Importer) reportLosses(m *Parsed, where string) error {
	for _, l := range m.losses {
		if err := im.Skip(l.reason, fmt.Sprintf("record %s (%s): %s", m.ID, where, l.detail)); err != nil {
			return err
		}
	}
	return nil
}

func (im *Importer) upload(ctx context.Context, m *Parsed, attachment spooled) error {
	ref, err := im.run.Upload(ctx, Stream, m.ID, attachment.mediaType, attachment.content)
	if refusal, ok := errors.AsType[*connector.Error](err); ok && strings.HasSuffix(refusal.Code, "too_large") {
		m.lose(attachment.kind()+"_too_large", fmt.Sprintf("%s was not stored: %v", attachment.title(), refusal))
		return nil
	}
	if err != nil {
		return uploadFailure(attachment.title(), err)
	}
	if attachment.name == "" {
		m.Original = &connector.Original{BlobRef: ref}
		return nil
	}
	m.AttachmentBlobs = append(m.AttachmentBlobs, AttachmentBlob{attachment.name, ref})
	return nil
}

func uploadFailure(what string, cause error) error {
	return &connector.Error{Code: "attachment_upload_failed", Retryable: true, Message: fmt.Sprintf(
		"cannot store %s: %v: run the connection again, or set attachments=false", what, cause)}
}

// Skip reports something left out. After many of one reason, Close sums up the rest.
func (im *Importer) Skip(reason, message string) error {
	if im.skips[reason]++; im.skips[reason] > skipsPerReason {
		return nil
	}
	return im.run.Skip(connector.Skip{Stream: Stream, Reason: reason, Message: message})
}

// Close reports the skips that were held back.
func (im *Importer) Close() (err error) {
	err = im.parser.extractor.close()
	for _, reason := range slices.Sorted(maps.Keys(im.skips)) {
		if more := im.skips[reason] - skipsPerReason; more > 0 {
			err = errors.Join(err, im.run.Skip(connector.Skip{Stream: Stream, Reason: reason, Count: int64(more), Message: fmt.Sprintf("and %d more of this kind", more)}))
		}
	}
	if im.parser.spool != nil {
		err = errors.Join(err, im.parser.spool.close())
	}
	return err
}
