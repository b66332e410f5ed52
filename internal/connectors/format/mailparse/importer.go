package mailparse

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

// skipsPerReason keeps an archive with one fault in every message from burying the owner.
const skipsPerReason = 20

// Importer parses messages for a run, by its attachments and encoding settings.
type Importer struct {
	run    *connector.Run
	parser parser
	skips  map[string]int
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
	switch value := run.Setting("attachments"); strings.ToLower(value) {
	case "", "false", "no", "0":
		return im, nil
	case "true", "yes", "1":
		var err error
		im.parser.spool, err = newSpool()
		return im, err
	default:
		return nil, textfile.Errorf(textfile.CodeInvalidSetting, "attachments is %q: set it to true or false", value)
	}
}

// Mode differs between runs whose settings give different records. A
// checkpoint made in another mode does not count.
func (im *Importer) Mode() string {
	return fmt.Sprintf("attachments=%t encoding=%s", im.parser.spool != nil, im.run.Setting("encoding"))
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

// Complete readies the message last parsed for recording: it uploads the
// attachments, if wanted, and reports what was left out. where says where the
// message came from.
func (im *Importer) Complete(ctx context.Context, m *Parsed, where string) error {
	for _, attachment := range im.parser.spool.attachments() {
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
		m.lose("attachment_too_large", fmt.Sprintf("the attachment %q was not stored: %v", attachment.name, refusal))
		return nil
	}
	if err != nil {
		return uploadFailure(attachment.name, err)
	}
	m.AttachmentBlobs = append(m.AttachmentBlobs, AttachmentBlob{attachment.name, ref})
	return nil
}

func uploadFailure(name string, cause error) error {
	return &connector.Error{Code: "attachment_upload_failed", Retryable: true, Message: fmt.Sprintf(
		"cannot store the attachment %q: %v: run the connection again, or add it without attachments=true", name, cause)}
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
	for _, reason := range slices.Sorted(maps.Keys(im.skips)) {
		if more := im.skips[reason] - skipsPerReason; more > 0 {
			err = errors.Join(err, im.run.Skip(connector.Skip{Stream: Stream, Reason: reason, Count: int64(more), Message: fmt.Sprintf("and %d more of this kind", more)}))
		}
	}
	if im.parser.spool != nil {
		err = errors.Join(err, im.parser.spool.file.Close())
	}
	return err
}
