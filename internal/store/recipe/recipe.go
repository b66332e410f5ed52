// Package recipe stores a message without a second copy of its attachments. A recipe is the
// message's own bytes, with a reference in place of each stretch of base64 that encoding a
// stored blob gives again exactly.
//
// It is a series of pieces, each a mark and then varints:
//
//	'T' length, and that many bytes of text
//	'B' the part's number, its size, the characters in a line, and 1 for LF or 2 for CRLF
//
// A part's last line has no line end of its own.
package recipe

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"sync"

	"pdpp/internal/store/boltfile"
)

const (
	markText = 'T'
	markPart = 'B'
	// maxLine is far past the 76 characters that mail allows.
	maxLine = 4096
	// leastPart is the size below which a reference saves nothing.
	leastPart = 256
	// MaxParts bounds a recipe, and its row.
	MaxParts = 1000
)

// ErrMalformed means that some bytes are not a recipe.
const ErrMalformed = boltfile.Damage("an original's recipe is damaged")

// Stretch is a run of canonical base64 in a message.
type Stretch struct {
	// Sum is the SHA-256, in hex, of what it encodes.
	Sum        string
	start, end int64
	layout
}

// layout is how a part of that size is written.
type layout struct{ size, width, eol int64 }

func (l layout) length() int64 {
	characters := (l.size + 2) / 3 * 4
	return characters + max(characters-1, 0)/l.width*l.eol
}

// Find returns the stretches that follow an empty line, as a part's content does.
func Find(message io.Reader) (found []Stretch, err error) {
	in := readers.Get().(*bufio.Reader)
	defer readers.Put(in)
	in.Reset(message)
	var open *scan
	var offset int64
	for afterBlank, midLine := false, false; err == nil; {
		var line []byte
		line, err = in.ReadSlice('\n')
		whole := !midLine && !errors.Is(err, bufio.ErrBufferFull)
		midLine = errors.Is(err, bufio.ErrBufferFull)
		if midLine {
			err = nil
		}
		text := bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))
		if open == nil && afterBlank && whole && len(text) >= 16 && len(text) <= maxLine && len(text)%4 == 0 && len(line) > len(text) {
			open = &scan{Stretch: Stretch{start: offset, layout: layout{width: int64(len(text)), eol: int64(len(line) - len(text))}}}
		}
		if open != nil && (!whole || !open.add(line, text, offset) || err != nil) {
			if open.size >= leastPart && len(found) < MaxParts {
				open.Sum = hex.EncodeToString(open.hash.Sum(nil))
				found = append(found, open.Stretch)
			}
			open = nil
		}
		afterBlank, offset = whole && len(text) == 0, offset+int64(len(line))
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return found, err
}

var (
	readers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, 64<<10) }}
	strict  = base64.StdEncoding.Strict()
)

// scan is a stretch that is being read.
type scan struct {
	Stretch
	hash    hash.Hash
	decoded []byte
}

// add takes a line if it belongs to the stretch, and reports whether another may follow.
func (s *scan) add(line, text []byte, offset int64) bool {
	var err error
	s.decoded, err = strict.AppendDecode(s.decoded[:0], text)
	// The decoder passes over a stray CR, which the length gives away.
	if err != nil || len(text) == 0 || int64(len(text)) > s.width || strict.EncodedLen(len(s.decoded)) != len(text) {
		return false
	}
	if s.hash == nil {
		s.hash = sha256.New()
	}
	s.hash.Write(s.decoded)
	s.size += int64(len(s.decoded))
	s.end = offset + int64(len(text))
	return int64(len(s.decoded)) == s.width/4*3 && string(line[len(text):]) == "\r\n"[2-s.eol:]
}

// Write writes the recipe of a message, whose parts are the stretches in their order.
func Write(w io.Writer, message *io.SectionReader, parts []Stretch) error {
	var from int64
	text := func(to int64) error {
		if _, err := w.Write(binary.AppendUvarint([]byte{markText}, uint64(to-from))); err != nil {
			return err
		}
		_, err := io.Copy(w, io.NewSectionReader(message, from, to-from))
		return err
	}
	for i, part := range parts {
		piece := []byte{markPart}
		for _, number := range []int64{int64(i), part.size, part.width, part.eol} {
			piece = binary.AppendUvarint(piece, uint64(number))
		}
		if err := text(part.start); err != nil {
			return err
		}
		if _, err := w.Write(piece); err != nil {
			return err
		}
		from = part.end
	}
	return text(message.Size())
}

// Size returns about the size of what Write writes.
func Size(message int64, parts []Stretch) int64 {
	for _, part := range parts {
		message -= part.end - part.start
	}
	return message
}
