package mailparse

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// spool holds one message's attachments on disk until its id is known, which
// is only after its last byte.
type spool struct {
	file    *os.File
	size    int64
	entries []spooled
	err     error
}

type spooled struct {
	name, mediaType string
	content         *io.SectionReader
}

// newSpool unlinks its file at once, so a killed run leaves no mail behind.
func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "attachments-")
	if err != nil {
		return nil, fmt.Errorf("make room for attachments: %w", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &spool{file: file}, nil
}

func (s *spool) add(name, mediaType string, content io.Reader) {
	size, err := io.Copy(io.NewOffsetWriter(s.file, s.size), content)
	if err != nil {
		s.err = fmt.Errorf("set an attachment aside: %w", err)
	}
	s.entries = append(s.entries, spooled{name, mediaType, io.NewSectionReader(s.file, s.size, size)})
	s.size += size
}

func (s *spool) reset() { s.size, s.entries = 0, nil }

func (s *spool) failure() error {
	if s == nil {
		return nil
	}
	return s.err
}
