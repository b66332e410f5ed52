package mailparse

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"

	sealed "pdpp/internal/base/spool"
	"pdpp/pkg/connector"
)

// The MIME types of originals.
const (
	TypeMessage = "message/rfc822"
	// TypePartial is a message of Apple Mail's whose attachments lay beside it, and so are not in it.
	TypePartial = "message/x-apple-partial"
	TypeOutlook = "application/vnd.ms-outlook"
	TypeWinmail = "application/vnd.ms-tnef"
)

// spool holds one message's attachments and original on disk until its id is known, which
// is only after its last byte.
type spool struct {
	file    *sealed.File
	entries []spooled
	// original takes what is written to the spool, of which the last framing bytes are the mailbox's.
	original     *sealed.File
	originalType string
	framing      int64
	err          error
	buffer       [32 << 10]byte
}

// spooled is an attachment or, without a name, the original.
type spooled struct {
	name, mediaType string
	content         *io.SectionReader
}

func newSpool() (*spool, error) {
	file, err := sealed.New("")
	if err != nil {
		return nil, fmt.Errorf("make room for attachments: %w", err)
	}
	original, err := sealed.New("")
	if err != nil {
		return nil, errors.Join(fmt.Errorf("make room for originals: %w", err), file.Close())
	}
	return &spool{file: file, original: original}, nil
}

// Write adds to the original. It keeps a failure for later, so that the source is not blamed.
func (s *spool) Write(p []byte) (int, error) {
	if s.err != nil {
		return len(p), nil //nolint:nilerr // the failure is kept for later
	}
	if _, err := s.original.Write(p); err != nil {
		s.err = fmt.Errorf("set a message aside: %w", err)
	}
	return len(p), nil
}

// dropBlankLine takes an empty last line off the original.
func (s *spool) dropBlankLine() {
	var room [3]byte
	end := room[:min(int64(len(room)), s.original.Size())]
	_, _ = s.original.ReadAt(end, s.original.Size()-int64(len(end))) // a failure comes again with the upload
	switch {
	case bytes.HasSuffix(end, []byte("\n\r\n")):
		s.framing = 2
	case bytes.HasSuffix(end, []byte("\n\n")):
		s.framing = 1
	}
}

// blobs returns the attachments and then the original, which is the order in which they are stored once.
func (s *spool) blobs() []spooled {
	if s == nil {
		return nil
	}
	content := io.NewSectionReader(s.original, 0, s.original.Size()-s.framing)
	return append(s.entries, spooled{mediaType: connector.OriginalType(s.originalType), content: content})
}

func (s *spool) close() error { return errors.Join(s.file.Close(), s.original.Close()) }

func (s *spool) add(name, mediaType string, content io.Reader) {
	start := s.file.Size()
	// The wrapper hides a MultiReader's WriteTo, which would make a buffer of its own for each attachment.
	size, err := io.CopyBuffer(s.file, struct{ io.Reader }{content}, s.buffer[:])
	if err != nil {
		s.err = fmt.Errorf("set an attachment aside: %w", err)
	}
	if mediaType, _, err = mime.ParseMediaType(mediaType); err != nil {
		mediaType = "application/octet-stream"
	}
	s.entries = append(s.entries, spooled{name, mediaType, io.NewSectionReader(s.file, start, size)})
}

func (s *spool) reset() {
	s.file.Reset()
	s.original.Reset()
	s.entries, s.originalType, s.framing = nil, TypeMessage, 0
}

func (s *spool) failure() error {
	if s == nil {
		return nil
	}
	return s.err
}

func (s spooled) kind() string {
	if s.name == "" {
		return "original"
	}
	return "attachment"
}

func (s spooled) title() string {
	if s.name == "" {
		return "the original of a message"
	}
	return fmt.Sprintf("the attachment %q", s.name)
}
