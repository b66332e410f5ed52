// Package ndjson reads JSON lines as people save them, in chunks of whole lines.
package ndjson

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns r as UTF-8 without a byte-order mark. It knows UTF-16 by its
// mark, or by the zero byte beside the ASCII that JSON starts with.
func Decode(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	var unmarked transform.Transformer = transform.Nop
	switch head, _ := buffered.Peek(2); {
	case len(head) < 2:
	case head[0] != 0 && head[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case head[0] == 0 && head[1] != 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, unicode.BOMOverride(unmarked))
}

// Chunk is a run of whole lines, each ending in LF. Blank lines are kept, so
// that lines can be numbered.
type Chunk struct {
	Text []byte
	// LinesBefore is how many lines of the input precede Text.
	LinesBefore int64
	// TooLong marks a chunk that stands for one line past the limit, and has no Text.
	TooLong bool
}

// Limits bounds memory.
type Limits struct {
	// Chunk is exceeded only by a chunk of one line.
	Chunk int
	Line  int
}

// The errors for JSON of another shape, every line of which would be rejected.
var (
	ErrArray    = errors.New("is a JSON array, not one object on each line; convert it with: jq -c '.[]'")
	ErrIndented = errors.New("is indented JSON, not one object on each line; convert it with: jq -c '.'")
)

// Split passes visit the chunks of r that are not wholly blank. A chunk's Text
// is valid only during the call.
func Split(r io.Reader, limits Limits, visit func(Chunk) error) error {
	lines := &lineReader{source: bufio.NewReaderSize(Decode(r), 64<<10), limit: limits.Line}
	var chunk Chunk
	flush := func(linesBefore int64) (err error) {
		if len(bytes.TrimSpace(chunk.Text)) > 0 {
			err = visit(chunk)
		}
		chunk = Chunk{Text: chunk.Text[:0], LinesBefore: linesBefore}
		return err
	}
	for count := int64(0); ; count++ {
		line, tooLong, err := lines.next()
		if errors.Is(err, io.EOF) {
			return flush(count)
		} else if err != nil {
			return err
		}
		if tooLong {
			if err := flush(count + 1); err != nil {
				return err
			}
			if err := visit(Chunk{LinesBefore: count, TooLong: true}); err != nil {
				return err
			}
			continue
		}
		if len(chunk.Text)+len(line) >= limits.Chunk {
			if err := flush(count); err != nil {
				return err
			}
		}
		chunk.Text = append(append(chunk.Text, line...), '\n')
	}
}

// lineReader ends lines at LF, CRLF or a lone CR, none of which JSON allows in a string.
type lineReader struct {
	source   *bufio.Reader
	limit    int
	line     []byte
	afterCR  bool
	sawFirst bool
}

func (r *lineReader) next() (line []byte, tooLong bool, err error) {
	r.line = r.line[:0]
	for ended := false; !ended; {
		if _, err := r.source.Peek(1); errors.Is(err, io.EOF) && len(r.line) > 0 {
			break
		} else if err != nil {
			return nil, false, err
		}
		part, _ := r.source.Peek(r.source.Buffered())
		used := len(part)
		end := bytes.IndexAny(part, "\r\n")
		if r.afterCR && part[0] == '\n' {
			part, used, r.afterCR = nil, 1, false
		} else if end >= 0 {
			part, used, r.afterCR, ended = part[:end], end+1, part[end] == '\r', true
		} else {
			r.afterCR = false
		}
		r.line = append(r.line, part[:min(len(part), r.limit+1-len(r.line))]...)
		_, _ = r.source.Discard(used)
	}
	// Files that were joined have a mark at the start of each.
	line = bytes.TrimPrefix(r.line, []byte("\ufeff"))
	return line, len(r.line) > r.limit, r.checkShape(line)
}

func (r *lineReader) checkShape(line []byte) error {
	line = bytes.TrimSpace(line)
	if r.sawFirst || len(line) == 0 {
		return nil
	}
	r.sawFirst = true
	switch rest := bytes.TrimSpace(line[1:]); {
	case line[0] == '[' && (len(rest) == 0 || rest[0] == '{'):
		return ErrArray
	case line[0] == '{' && len(rest) == 0:
		return ErrIndented
	}
	return nil
}
