package mailparse

import (
	"fmt"
	"io"
	"mime"

	sealed "pdpp/internal/base/spool"
)

// spool holds one message's attachments on disk until its id is known, which
// is only after its last byte.
type spool struct {
	file    *sealed.File
	entries []spooled
	err     error
	buffer  [32 << 10]byte
}

type spooled struct {
	name, mediaType string
	content         *io.SectionReader
}

func newSpool() (*spool, error) {
	file, err := sealed.New("")
	if err != nil {
		return nil, fmt.Errorf("make room for attachments: %w", err)
	}
	return &spool{file: file}, nil
}

func (s *spool) add(name, mediaType string, content io.Reader) {
	start := s.file.Size()
	size, err := io.CopyBuffer(s.file, content, s.buffer[:])
	if err != nil {
		s.err = fmt.Errorf("set an attachment aside: %w", err)
	}
	if mediaType, _, err = mime.ParseMediaType(mediaType); err != nil {
		mediaType = "application/octet-stream"
	}
	s.entries = append(s.entries, spooled{name, mediaType, io.NewSectionReader(s.file, start, size)})
}

func (s *spool) attachments() []spooled {
	if s == nil {
		return nil
	}
	return s.entries
}

func (s *spool) reset() {
	s.file.Reset()
	s.entries = nil
}

func (s *spool) failure() error {
	if s == nil {
		return nil
	}
	return s.err
}
