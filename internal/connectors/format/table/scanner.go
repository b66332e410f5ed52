package table

import (
	"errors"
	"io"
	"strings"
)

const (
	maxRowSize = 8 << 20
	maxColumns = 16384
	chunkSize  = 256 << 10
)

var errRowTooLarge = errors.New("row too large")

// row is one line of a table, or several where a quoted cell spans them.
type row struct {
	line  int
	cells []string
	raw   string
	// badQuotes means that a cell opened a quote and did not close it properly.
	badQuotes bool
	// apart means that a blank line comes before it, and last that nothing follows.
	apart, last bool
}

// style is how a scanner reads, whatever the separator.
type style struct{ literal, sheet bool }

// scanner splits text into rows. encoding/csv cannot serve: it rewrites line
// ends inside cells, takes no lone CR as one, and in its lenient mode lets an
// unclosed quote swallow the rows that follow.
type scanner struct {
	style
	source io.Reader
	// improved means that a literal scanner would have read something else.
	improved bool
	// separator is empty for a table of one column.
	separator string
	// spaced means that a space belongs to each separator, as in "a, b".
	spaced  bool
	pending string
	eof     bool
	lines   int // consumed so far
}

// fill reads more text, at least doubling what is pending so that parsing a
// long row again stays linear.
func (s *scanner) fill() error {
	if len(s.pending) > maxRowSize {
		return errRowTooLarge
	}
	chunk := make([]byte, max(len(s.pending), chunkSize))
	n, err := 0, error(nil)
	for n < len(chunk) && err == nil {
		var more int
		more, err = s.source.Read(chunk[n:])
		n += more
	}
	s.pending += string(chunk[:n])
	if errors.Is(err, io.EOF) {
		// DOS programs end a file with Ctrl-Z.
		s.pending, s.eof = strings.TrimRight(s.pending, "\x1a\x00"), true
		return nil
	}
	return err
}

// next returns the next row that has any content, or io.EOF.
func (s *scanner) next() (row, error) {
	before := s.lines
	for s.pending != "" || !s.eof {
		r, size, complete := s.parseRow()
		if size > maxRowSize || len(r.cells) > maxColumns {
			return row{}, errRowTooLarge
		}
		if !complete {
			if err := s.fill(); err != nil {
				return row{}, err
			}
			continue
		}
		r.line, r.apart = s.lines+1, s.lines > before
		s.lines++
		if !s.sheet {
			s.lines += strings.Count(r.raw, "\n") + strings.Count(r.raw, "\r") - strings.Count(r.raw, "\r\n")
		}
		s.pending = s.pending[size:]
		if width(r.cells) > 0 {
			return r, nil
		}
	}
	return row{}, io.EOF
}

// parseRow reads the row at the start of what is pending, unless more text could change it.
func (s *scanner) parseRow() (r row, size int, complete bool) {
	// Files joined end to end keep their byte-order marks.
	rest := strings.TrimPrefix(s.pending, "\ufeff")
	for len(r.cells) <= maxColumns {
		c, ok := s.parseWrapped(rest)
		rest = rest[c.size:]
		if !ok || !s.eof && len(rest) < len("\r\n") {
			break
		}
		r.cells = append(r.cells, c.value)
		r.badQuotes = r.badQuotes || c.badQuotes
		if s.atSeparator(rest) {
			rest = rest[len(s.separator):]
			if s.spaced {
				rest = strings.TrimPrefix(rest, " ")
			}
			continue
		}
		r.raw = s.pending[:len(s.pending)-len(rest)]
		rest = strings.TrimPrefix(strings.TrimPrefix(rest, "\r"), "\n")
		return r, len(s.pending) - len(rest), true
	}
	return r, 0, false
}

type cell struct {
	value     string
	size      int
	badQuotes bool
}

// parseWrapped undoes ="000731", the formula with which banks keep a spreadsheet
// from taking text for a number.
func (s *scanner) parseWrapped(text string) (cell, bool) {
	if s.literal || s.sheet {
		return s.parseCell(text)
	}
	if strings.HasPrefix(text, `="`) {
		if c, ok := s.parseCell(text[1:]); !ok || !c.badQuotes {
			c.size, s.improved = c.size+1, true
			return c, ok
		}
	}
	c, ok := s.parseCell(text)
	if inner, wrapped := strings.CutPrefix(c.value, `="`); wrapped && inner != "" && closingQuote(inner) == len(inner)-1 {
		c.value, s.improved = strings.ReplaceAll(inner[:len(inner)-1], `""`, `"`), true
	}
	return c, ok
}

// parseCell reports false if a quote is still open where the pending text ends.
func (s *scanner) parseCell(text string) (cell, bool) {
	inner, quoted := strings.CutPrefix(s.skipSpaces(text), `"`)
	if !quoted {
		return s.plainCell(text), true
	}
	at := closingQuote(inner)
	if at < 0 && !s.eof {
		return cell{}, false
	}
	wellFormed := at >= 0 && s.atCellEnd(s.skipSpaces(inner[at+1:]))
	if !wellFormed {
		if !s.eof && !strings.ContainsAny(inner[at:], "\r\n") {
			return cell{}, false
		}
		at = s.lastResortQuote(inner)
	}
	if at < 0 {
		c := s.plainCell(text)
		c.badQuotes = true
		return c, true
	}
	size := len(text) - len(s.skipSpaces(inner[at+1:]))
	return cell{strings.ReplaceAll(inner[:at], `""`, `"`), size, !wellFormed}, true
}

func (s *scanner) plainCell(text string) cell {
	end := 0
	for !s.atCellEnd(text[end:]) {
		end++
	}
	return cell{value: text[:end], size: end}
}

// closingQuote finds the first quote that is not doubled, or returns -1.
func closingQuote(text string) int {
	for at := 0; ; at += 2 {
		next := strings.IndexByte(text[at:], '"')
		if next < 0 {
			return -1
		}
		if at += next; !strings.HasPrefix(text[at+1:], `"`) {
			return at
		}
	}
}

// lastResortQuote finds the end of a cell whose inner quotes were not doubled.
// It looks no further than the line's end or the next quoted cell.
func (s *scanner) lastResortQuote(text string) int {
	for at := 0; at < len(text) && text[at] != '\r' && text[at] != '\n'; at++ {
		if text[at] == '"' && s.atCellEnd(text[at+1:]) {
			return at
		}
		if s.atSeparator(text[at:]) && strings.HasPrefix(s.skipSpaces(text[at+len(s.separator):]), `"`) {
			break
		}
	}
	return -1
}

func (s *scanner) skipSpaces(text string) string {
	if s.separator == " " {
		return text
	}
	return strings.TrimLeft(text, " ")
}

func (s *scanner) atSeparator(text string) bool {
	return s.separator != "" && text != "" && text[0] == s.separator[0] && strings.HasPrefix(text, s.separator)
}

func (s *scanner) atCellEnd(text string) bool {
	return text == "" || text[0] == '\n' || text[0] == '\r' || s.atSeparator(text)
}

// width counts cells up to the last that has content, since spreadsheets pad
// every line to the widest.
func width(cells []string) int {
	n := len(cells)
	for n > 0 && strings.TrimSpace(cells[n-1]) == "" {
		n--
	}
	return n
}
