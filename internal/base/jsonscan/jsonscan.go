// Package jsonscan checks a JSON object of any size and finds its members, in one
// pass and constant memory. The decoders at hand hold at least each string whole,
// and read it a byte at a time.
package jsonscan

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math/bits"
	"slices"
	"strings"
)

// ErrInvalid means that the text is not one JSON object, or nests too deeply.
var ErrInvalid = errors.New("not a JSON object")

// Span is where a value lies in the text.
type Span struct{ Offset, Size int64 }

const (
	// maxDepth is that of encoding/json.
	maxDepth = 10_000
	// maxName bounds the names that can be asked for, as they are written.
	maxName = 256
	// end stands for the end of the text.
	end = -1
)

// Members returns where the values of the named top-level members lie. Of two
// with one name, the last counts.
func Members(text io.Reader, names ...string) (map[string]Span, error) {
	s, found := &scanner{source: text, window: make([]byte, 0, 64<<10)}, map[string]Span{}
	if err := s.object(func(name []byte, at Span) {
		if slices.Contains(names, string(name)) {
			found[string(name)] = at
		}
	}); err != nil {
		return nil, err
	}
	return found, nil
}

// Each visits the top-level members of text that is in memory. visit must not
// keep name, and what it saw counts only if there is no error.
func Each(text []byte, visit func(name, value []byte)) error {
	return (&scanner{window: text}).object(func(name []byte, at Span) { visit(name, text[at.Offset:][:at.Size]) })
}

// First returns the first top-level member of that name, or nil. It reads no further.
func First(text []byte, name string) (value []byte) {
	s := scanner{window: text}
	s.next()
	s.skipSpace()
	s.list('{', '}', func() bool {
		written := s.name()
		if written == nil || !s.colon() {
			return false
		}
		start, valid := s.offset(), s.value(1)
		if valid && string(unquote(written)) == name {
			value = text[start:s.offset()]
		}
		return valid && value == nil
	})
	return value
}

// scanner stands on char. Each method passes over what it names, and reports whether that was there.
type scanner struct {
	// window is the part of the text that is in memory, and source has the rest, if any.
	window []byte
	source io.Reader
	// passed counts the bytes before window, and ahead those of window up to and with char.
	passed int64
	ahead  int
	char   int
	err    error
	// written collects the bytes that are passed over while naming is set; from a source, up to maxName.
	written []byte
	naming  bool
}

func (s *scanner) offset() int64 { return s.passed + int64(s.ahead) - 1 }

func (s *scanner) object(visit func(name []byte, value Span)) error {
	s.next()
	s.skipSpace()
	valid := s.list('{', '}', func() bool {
		name := s.name()
		if name == nil || !s.colon() {
			return false
		}
		start := s.offset()
		valid := s.value(1)
		if valid && len(name) < maxName {
			visit(unquote(name), Span{start, s.offset() - start})
		}
		return valid
	})
	s.skipSpace()
	if s.err == nil && (!valid || s.char != end) {
		return ErrInvalid
	}
	return s.err
}

// name passes over a member's name, and returns it as written, or nil if there is none.
func (s *scanner) name() []byte {
	if s.source == nil { // the window stays as it is
		if written := s.plainString(); written != nil {
			return written
		}
	}
	s.written, s.naming = s.written[:0], true
	named := s.quoted()
	s.naming = false
	if !named {
		return nil
	}
	return s.written
}

func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // it has been checked
	return []byte(text)
}

func (s *scanner) next() {
	if s.naming && (len(s.written) < maxName || s.source == nil) {
		s.written = append(s.written, byte(s.char))
	}
	if s.ahead >= len(s.window) && !s.slide() {
		s.char, s.ahead = end, len(s.window)+1
		return
	}
	s.char = int(s.window[s.ahead])
	s.ahead++
}

// slide moves the window on, unless the text has ended.
func (s *scanner) slide() bool {
	if s.source == nil {
		return false
	}
	n, err := io.ReadAtLeast(s.source, s.window[:cap(s.window)], 1)
	s.passed, s.window, s.ahead = s.passed+int64(len(s.window)), s.window[:n], 0
	if err != nil {
		s.source = nil
		if !errors.Is(err, io.EOF) {
			s.err = err
		}
	}
	return n > 0
}

// plainEnd returns where, from at on, a string's next quote, backslash or control character is.
func plainEnd(text []byte, at int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		// Only those get their high bit from the subtraction.
		if special := (((word ^ '"'*ones) - ones) | ((word ^ '\\'*ones) - ones) | (word - ' '*ones)) &^ word & highs; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	for at < len(text) && text[at] >= ' ' && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}

func (s *scanner) takeOne(char int) bool {
	if s.char != char {
		return false
	}
	s.next()
	return true
}

func (s *scanner) take(chars string) bool {
	return s.char != end && strings.IndexByte(chars, byte(s.char)) >= 0 && s.takeOne(s.char)
}

func (s *scanner) skipSpace() {
	for s.char <= ' ' && s.take(" \t\r\n") {
	}
}

func (s *scanner) colon() bool {
	s.skipSpace()
	found := s.takeOne(':')
	s.skipSpace()
	return found
}

func (s *scanner) value(depth int) bool {
	switch s.char {
	case '{':
		return depth < maxDepth && s.list('{', '}', func() bool { return s.quoted() && s.colon() && s.value(depth+1) })
	case '[':
		return depth < maxDepth && s.list('[', ']', func() bool { return s.value(depth + 1) })
	case '"':
		return s.quoted()
	case 't':
		return s.word("true")
	case 'f':
		return s.word("false")
	case 'n':
		return s.word("null")
	}
	return s.number()
}

func (s *scanner) list(opening, closing int, item func() bool) bool {
	if !s.takeOne(opening) {
		return false
	}
	s.skipSpace()
	for more := s.char != closing; more; s.skipSpace() {
		if !item() {
			return false
		}
		s.skipSpace()
		more = s.takeOne(',')
	}
	closed := s.char == closing
	s.next()
	return closed
}

func (s *scanner) word(word string) bool {
	for i := range len(word) {
		if !s.takeOne(int(word[i])) {
			return false
		}
	}
	return true
}

// plainString passes quickly over a string that ends within the window and has only
// short escapes, as nearly all do. It returns the string as written, or else nil.
func (s *scanner) plainString() []byte {
	if s.char != '"' {
		return nil
	}
	for at := plainEnd(s.window, s.ahead); at+1 < len(s.window); at = plainEnd(s.window, at+2) {
		if s.window[at] == '"' {
			written := s.window[s.ahead-1 : at+1]
			s.char, s.ahead = int(s.window[at+1]), at+2
			return written
		}
		if s.window[at] != '\\' || !shortEscapes[s.window[at+1]] {
			break
		}
	}
	return nil
}

var shortEscapes = [256]bool{'"': true, '\\': true, '/': true, 'b': true, 'f': true, 'n': true, 'r': true, 't': true}

func (s *scanner) quoted() bool {
	const hex = "0123456789abcdefABCDEF"
	if !s.naming && s.plainString() != nil {
		return true
	}
	if !s.takeOne('"') {
		return false
	}
	for s.char >= ' ' && s.char != '"' {
		escaped := s.char == '\\'
		if !escaped && !s.naming {
			s.ahead = plainEnd(s.window, s.ahead)
		}
		switch s.next(); {
		case !escaped:
		case s.takeOne('u'):
			for range 4 {
				if !s.take(hex) {
					return false
				}
			}
		case s.char == end || !shortEscapes[s.char]:
			return false
		default:
			s.next()
		}
	}
	return s.takeOne('"')
}

func (s *scanner) number() bool {
	s.takeOne('-')
	if !s.takeOne('0') && !s.digits() || s.takeOne('.') && !s.digits() {
		return false
	}
	if s.take("eE") {
		s.take("+-")
		return s.digits()
	}
	return true
}

func (s *scanner) digits() (found bool) {
	for ; '0' <= s.char && s.char <= '9'; found = true {
		s.next()
	}
	return found
}
