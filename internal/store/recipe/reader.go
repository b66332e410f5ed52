package recipe

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sort"

	"pdpp/internal/store/blockfile"
)

// Reader gives the message that a recipe and its parts make.
type Reader struct {
	recipe io.ReaderAt
	parts  []io.ReaderAt
	pieces []piece
	// plain and encoded are the buffers of readPart.
	plain, encoded []byte
}

type piece struct {
	// start and end are in the message.
	start, end int64
	// at is where a text lies in the recipe. A part has a layout instead.
	at   int64
	part int64
	layout
}

// Open reads a recipe's pieces, which must make a message of that size.
func Open(recipe *io.SectionReader, parts []io.ReaderAt, size int64) (*Reader, error) {
	r := &Reader{recipe: recipe, parts: parts}
	var at, end int64
	for at < recipe.Size() {
		if len(r.pieces) > 2*MaxParts {
			return nil, ErrMalformed
		}
		head := make([]byte, min(1+4*binary.MaxVarintLen64, recipe.Size()-at))
		if _, err := recipe.ReadAt(head, at); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		d := blockfile.Decoder{Rest: head[1:]}
		// No size comes near this, and no sum of a few such overflows.
		number := func() int64 { return int64(min(d.Number(), 1<<48)) }
		next := piece{start: end}
		var text int64
		if head[0] == markText {
			text = number()
			next.end = end + text
		} else {
			next.part, next.layout = number(), layout{number(), number(), number()}
			if head[0] != markPart || next.part >= int64(len(parts)) || next.width == 0 || next.width%4 != 0 || next.width > maxLine || next.eol < 1 || next.eol > 2 {
				return nil, ErrMalformed
			}
			next.end = end + next.length()
		}
		next.at = at + int64(len(head)-len(d.Rest))
		at, end = next.at+text, next.end
		if d.Bad || at > recipe.Size() {
			return nil, ErrMalformed
		}
		r.pieces = append(r.pieces, next)
	}
	if end != size {
		return nil, ErrMalformed
	}
	return r, nil
}

// ReadAt is not safe for concurrent use.
func (r *Reader) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		i := sort.Search(len(r.pieces), func(i int) bool { return r.pieces[i].end > offset })
		if i == len(r.pieces) {
			return n, io.EOF
		}
		from := r.pieces[i]
		room := p[n:][:min(int64(len(p)-n), from.end-offset)]
		var read int
		if from.width == 0 {
			read, err = r.recipe.ReadAt(room, from.at+offset-from.start)
		} else {
			read, err = r.readPart(room, from, offset-from.start)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return n, err
		}
		if read == 0 {
			return n, ErrMalformed
		}
		n, offset = n+read, offset+int64(read)
	}
	return n, nil
}

// readPart encodes some of the lines from an offset of a part's text on.
func (r *Reader) readPart(p []byte, from piece, offset int64) (int, error) {
	const mostLines = 1024
	stride, perLine := from.width+from.eol, from.width/4*3
	first, skip := offset/stride, offset%stride
	lines := min((skip+int64(len(p))+stride-1)/stride, mostLines)
	size := min(lines*perLine, from.size-first*perLine)
	r.plain = slices.Grow(r.plain[:0], int(size))[:size]
	n, err := r.parts[from.part].ReadAt(r.plain, first*perLine)
	if n < len(r.plain) {
		return 0, err
	}
	r.encoded = r.encoded[:0]
	for line := range slices.Chunk(r.plain, int(perLine)) {
		r.encoded = append(base64.StdEncoding.AppendEncode(r.encoded, line), "\r\n"[2-from.eol:]...)
	}
	return copy(p, r.encoded[skip:]), nil
}
