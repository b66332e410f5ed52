// Package jsonscan checks a JSON object of any size, and finds its members, in
// constant memory. The decoders at hand hold at least each string whole.
package jsonscan

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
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
	s := &scanner{text: bufio.NewReaderSize(text, 64<<10), offset: -1}
	s.next()
	s.skipSpace()
	found := map[string]Span{}
	valid := s.list('{', '}', func() bool {
		var name string
		s.written = make([]byte, 0, maxName)
		named := s.quoted()
		_ = json.Unmarshal(s.written, &name) // fails for a name that was cut, which nobody wants
		if s.written = nil; !named || !s.colon() {
			return false
		}
		start := s.offset
		valid := s.value(1)
		if slices.Contains(names, name) {
			found[name] = Span{start, s.offset - start}
		}
		return valid
	})
	if s.skipSpace(); s.err != nil {
		return nil, s.err
	} else if !valid || s.char != end {
		return nil, ErrInvalid
	}
	return found, nil
}

// scanner stands on char. Each method passes over what it names, and reports whether that was there.
type scanner struct {
	text   *bufio.Reader
	char   int
	offset int64
	err    error
	// written collects the bytes that are passed over, as far as it has room.
	written []byte
}

func (s *scanner) next() {
	if len(s.written) < cap(s.written) {
		s.written = append(s.written, byte(s.char))
	}
	char, err := s.text.ReadByte()
	if s.char, s.offset = int(char), s.offset+1; err != nil {
		if s.char = end; !errors.Is(err, io.EOF) {
			s.err = err
		}
	}
}

func (s *scanner) take(chars string) bool {
	if s.char == end || strings.IndexByte(chars, byte(s.char)) < 0 {
		return false
	}
	s.next()
	return true
}

func (s *scanner) skipSpace() {
	for s.char <= ' ' && s.take(" \t\r\n") {
	}
}

func (s *scanner) colon() bool {
	s.skipSpace()
	found := s.take(":")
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
	if s.char != opening {
		return false
	}
	s.next()
	s.skipSpace()
	for more := s.char != closing; more; s.skipSpace() {
		if !item() {
			return false
		}
		s.skipSpace()
		more = s.take(",")
	}
	closed := s.char == closing
	s.next()
	return closed
}

func (s *scanner) word(word string) bool {
	for i := range len(word) {
		if !s.take(word[i : i+1]) {
			return false
		}
	}
	return true
}

func (s *scanner) quoted() bool {
	const hex = "0123456789abcdefABCDEF"
	if !s.take(`"`) {
		return false
	}
	for s.char >= ' ' && s.char != '"' {
		escaped := s.char == '\\'
		switch s.next(); {
		case !escaped:
		case s.take("u"):
			for range 4 {
				if !s.take(hex) {
					return false
				}
			}
		case !s.take(`"\/bfnrt`):
			return false
		}
	}
	return s.take(`"`)
}

func (s *scanner) number() bool {
	s.take("-")
	if !s.take("0") && !s.digits() || s.take(".") && !s.digits() {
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
