package mbox

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strconv"
	"time"

	"pdpp/internal/domain/envelope"
)

// lookahead is the buffer's size, and so how far ahead a Content-Length can be checked.
const lookahead = 4 << 20

// splitter presents a mailbox as one message after another: call next, then
// read the message from the splitter itself.
type splitter struct {
	in    *bufio.Reader
	style shape
	// offset counts the bytes taken from in.
	offset int64
	err    error
	entry
}

// entry is the state of the current message.
type entry struct {
	start     int64
	delivered *time.Time

	pending       []byte
	midLine       bool
	inBody, ended bool
	// framed means that it began with a separator, and unescaped that a line lost a ">".
	framed, unescaped bool
	contentLength     int64
	// exported is set if pdpp wrote the separator. It escapes every line, so nothing need be guessed.
	exported *envelope.Envelope
	// cut means that the file ended in the middle of one of its lines.
	cut bool
	// bodyEnd is where the Content-Length header says that the body ends.
	bodyEnd int64
}

func newSplitter(in *bufio.Reader) *splitter {
	s := &splitter{in: in, entry: entry{ended: true}}
	s.skipBlank()
	line, _ := firstLine(s.peek(window))
	s.style = shapeOf(line)
	return s
}

// seek moves forward to the start of a message.
func (s *splitter) seek(offset int64) {
	if offset > s.offset {
		skipped, err := io.CopyN(io.Discard, s.in, offset-s.offset)
		s.offset += skipped
		s.note(err)
	}
}

// next moves to the next message. When it reports false, check err.
func (s *splitter) next() bool {
	for s.fill() {
	}
	head := s.peek(window)
	if len(head) == 0 || s.err != nil {
		return false
	}
	s.entry = entry{start: s.offset}
	// Only the first message of a file can lack its separator.
	if startsWithFrom(head) {
		line, _ := firstLine(head)
		s.framed, s.delivered, s.exported = true, separatorDate(line), envelopeOf(line)
		for s.take(); s.midLine && len(s.take()) > 0; {
		}
		if s.exported == nil {
			s.skipBlank()
		}
	}
	return true
}

func (s *splitter) Read(p []byte) (n int, err error) {
	for n < len(p) {
		if len(s.pending) == 0 && !s.fill() {
			if s.err != nil {
				return n, s.err
			}
			return n, io.EOF
		}
		copied := copy(p[n:], s.pending)
		s.pending, n = s.pending[copied:], n+copied
	}
	return n, nil
}

// takePlainLines consumes the lines at hand up to one that could be a separator or an escaped one.
func (s *splitter) takePlainLines() []byte {
	ahead, end := s.peek(min(s.in.Buffered(), 64<<10)), 0
	for end < len(ahead) && ahead[end] != 'F' && ahead[end] != '>' && ahead[end] != byteOrderMark[0] {
		length := bytes.IndexByte(ahead[end:], '\n')
		if length < 0 {
			break
		}
		end += length + 1
	}
	_, _ = s.in.Discard(end) // they are in the buffer
	s.offset += int64(end)
	return ahead[:end]
}

// fill makes the message's next lines pending.
func (s *splitter) fill() bool {
	lineStart := !s.midLine
	if lineStart && s.inBody && !s.ended {
		if s.pending = s.takePlainLines(); len(s.pending) > 0 {
			return true
		}
	}
	if s.ended = s.ended || lineStart && s.atSeparator(); s.ended {
		return false
	}
	s.pending = s.take()
	if s.ended = len(s.pending) == 0; s.ended || !lineStart {
		return !s.ended
	}
	escapable := s.inBody || s.exported != nil
	if !s.inBody {
		s.noteHeader(s.pending)
	}
	if escapable && s.pending[0] == '>' && bytes.HasPrefix(bytes.TrimLeft(s.pending, ">"), []byte("From ")) {
		s.pending, s.unescaped = s.pending[1:], true
	}
	return true
}

func (s *splitter) noteHeader(line []byte) {
	const name = "content-length:"
	switch {
	case len(bytes.TrimRight(line, "\r\n")) == 0:
		s.inBody, s.bodyEnd = true, s.offset+s.contentLength
	case len(line) > len(name) && bytes.EqualFold(line[:len(name)], []byte(name)):
		if length, err := strconv.ParseInt(string(bytes.TrimSpace(line[len(name):])), 10, 48); err == nil {
			s.contentLength = length
		}
	}
}

func (s *splitter) atSeparator() bool {
	return startsWithFrom(s.peek(len(byteOrderMark+"From "))) && isSeparator(s.peek(window), s.style) && !s.withinLength()
}

// withinLength reports whether Content-Length claims this line for the body.
// The header is often stale, so it counts only if it ends where a message does.
func (s *splitter) withinLength() bool {
	left := s.bodyEnd - s.offset
	if s.exported != nil || left <= 0 || left > lookahead-window {
		return false
	}
	ahead := s.peek(int(left) + window)
	if len(ahead) >= int(left) {
		after := bytes.TrimLeft(ahead[left:], "\r\n")
		if len(after) == 0 && len(ahead) < int(left)+window || isSeparator(after, s.style) {
			return true
		}
	}
	return false
}

func (s *splitter) skipBlank() {
	for {
		next, size := s.peek(len(byteOrderMark)), 1
		if string(next) == byteOrderMark {
			size = len(byteOrderMark)
		} else if len(next) == 0 || !bytes.ContainsAny(next[:1], " \t\r\n") {
			return
		}
		skipped, err := s.in.Discard(size)
		s.offset += int64(skipped)
		s.note(err)
	}
}

// take consumes a line, or as much of it as the buffer holds.
func (s *splitter) take() []byte {
	line, err := s.in.ReadSlice('\n')
	if s.midLine = errors.Is(err, bufio.ErrBufferFull); !s.midLine {
		s.note(err)
	}
	if errors.Is(err, io.EOF) && len(bytes.Trim(line, " \t\r\x1a\x00")) > 0 {
		s.cut = true
	}
	s.offset += int64(len(line))
	return line
}

func (s *splitter) peek(n int) []byte {
	text, err := s.in.Peek(n)
	s.note(err)
	return text
}

func (s *splitter) note(err error) {
	if s.err == nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
}
