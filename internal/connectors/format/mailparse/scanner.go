package mailparse

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
)

// scanner reads a message line by line and pauses at the delimiter of any
// multipart that is open, so a part that is never closed cannot swallow the next.
type scanner struct {
	source *bufio.Reader
	// delimiters holds "--boundary" for each open multipart, outermost first.
	delimiters [][]byte
	identity   *identity
	// line is the current line, or a piece of one that exceeds the buffer.
	line      []byte
	continued bool // line is not the first piece
	unread    bool
	err       error
}

// tee feeds identity every line that has not been consumed yet.
func (s *scanner) tee(to identity) {
	s.identity = &to
	if s.unread {
		to.add(s.line)
	}
}

// advance moves to the next line, delimiter or not.
func (s *scanner) advance() bool {
	if s.unread {
		s.unread = false
		return true
	}
	if s.err != nil {
		return false
	}
	s.continued = len(s.line) > 0 && s.line[len(s.line)-1] != '\n'
	var err error
	s.line, err = s.source.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		s.err = err
	}
	if s.identity != nil {
		s.identity.add(s.line)
	}
	return len(s.line) > 0
}

// next moves to the next line of the current part.
func (s *scanner) next() bool {
	if !s.advance() {
		return false
	}
	level, _ := s.delimiter()
	s.unread = level >= 0
	return !s.unread
}

// drain discards the rest of the current part.
func (s *scanner) drain() {
	for s.next() {
	}
}

// delimiter returns the level of the multipart that the line delimits, or -1.
func (s *scanner) delimiter() (level int, closing bool) {
	if s.continued || !bytes.HasPrefix(s.line, []byte("--")) {
		return -1, false
	}
	line := bytes.TrimRight(s.line, " \t\r\n")
	for level, delimiter := range slices.Backward(s.delimiters) {
		if rest, ok := bytes.CutPrefix(line, delimiter); ok && (len(rest) == 0 || string(rest) == "--") {
			return level, len(rest) > 0
		}
	}
	return -1, false
}

// nextPart discards the rest of the current part and enters the next one of
// the innermost multipart, if it has one.
func (s *scanner) nextPart() bool {
	s.drain()
	if !s.advance() {
		return false
	}
	level, closing := s.delimiter()
	s.unread = level != len(s.delimiters)-1
	return !s.unread && !closing
}

// partReader yields the rest of the current part. It holds each line end back,
// because the last one belongs to the delimiter.
type partReader struct {
	in                *scanner
	lead, text, after []byte
}

var crlf = []byte("\r\n")

func (r *partReader) Read(p []byte) (int, error) {
	n := 0
	for n < len(p) {
		if len(r.lead)+len(r.text) == 0 && !r.fill() {
			return n, io.EOF
		}
		for _, pending := range []*[]byte{&r.lead, &r.text} {
			copied := copy(p[n:], *pending)
			*pending, n = (*pending)[copied:], n+copied
		}
	}
	return n, nil
}

func (r *partReader) fill() bool {
	if !r.in.next() {
		return false
	}
	r.lead, r.text, r.after = r.after, r.in.line, nil
	for _, end := range [][]byte{crlf, crlf[1:]} {
		if text, ok := bytes.CutSuffix(r.text, end); ok {
			r.text, r.after = text, end
			break
		}
	}
	return true
}
