package xlsx

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

// The size of Excel's grid.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

type cell struct {
	Place   string    `xml:"r,attr"`
	Type    string    `xml:"t,attr"`
	Style   int       `xml:"s,attr"`
	Value   string    `xml:"v"`
	Formula *string   `xml:"f"`
	Inline  *richText `xml:"is"`
}

type row struct {
	Number int    `xml:"r,attr"`
	Cells  []cell `xml:"c"`
}

type sheetReader struct {
	io.Closer
	book    *Workbook
	decoder *xml.Decoder
	notify  textfile.Notify
	rows    int
	// margin is the number of columns to the left of the first that holds anything.
	margin  int
	pending bytes.Buffer
}

// Text returns a sheet with a line for each row, empty ones included.
func (w *Workbook) Text(sheet Sheet, notify textfile.Notify) (io.ReadCloser, error) {
	margin, err := w.margin(sheet)
	if err != nil {
		return nil, w.damaged(err)
	}
	content, err := w.open(sheet.target, math.MaxUint64)
	if err != nil {
		return nil, w.damaged(err)
	}
	return &sheetReader{Closer: content, book: w, decoder: xml.NewDecoder(content), notify: notify, margin: margin}, nil
}

// margin reads on until it has seen the first column used, which most sheets do at once.
func (w *Workbook) margin(sheet Sheet) (int, error) {
	content, err := w.open(sheet.target, math.MaxUint64)
	if err != nil {
		return 0, err
	}
	defer content.Close()
	margin := maxColumns
	for decoder := xml.NewDecoder(content); margin > 0; {
		var c cell
		if found, err := next(decoder, "c", &c); !found {
			return margin, err
		}
		if c.Value != "" || c.Inline != nil {
			margin = min(margin, max(columnOf(c.Place), 0))
		}
	}
	return 0, nil
}

func (s *sheetReader) Read(p []byte) (int, error) {
	for s.pending.Len() == 0 {
		var r row
		found, err := next(s.decoder, "row", &r)
		if found {
			err = s.write(r)
		}
		if err != nil {
			return 0, s.book.damaged(err)
		} else if !found {
			return 0, io.EOF
		}
	}
	return s.pending.Read(p)
}

func (s *sheetReader) write(r row) error {
	if r.Number > maxRows {
		return fmt.Errorf("row %d is outside the sheet", r.Number)
	}
	for s.rows++; s.rows < r.Number; s.rows++ {
		s.pending.WriteByte('\n')
	}
	written, column := s.margin, -1
	for _, c := range r.Cells {
		text, err := s.text(c)
		if column = max(column+1, columnOf(c.Place)); err == nil && column >= maxColumns {
			err = fmt.Errorf("cell %.20s is outside the sheet", c.Place)
		}
		if err != nil {
			return err
		} else if text == "" {
			continue
		}
		for ; written < column; written++ {
			s.pending.WriteByte(',')
		}
		if strings.ContainsAny(text, ",\"\r\n") || text[0] == ' ' {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		s.pending.WriteString(text)
		if int64(s.pending.Len()) > s.book.room {
			return s.book.tooLarge()
		}
	}
	s.pending.WriteByte('\n')
	s.book.room -= int64(s.pending.Len())
	return nil
}

// columnOf counts from 0, and returns -1 for a cell that does not give its place.
func columnOf(place string) int {
	column := 0
	for i := 0; i < len(place) && place[i] >= 'A' && place[i] <= 'Z' && column <= maxColumns; i++ {
		column = column*26 + int(place[i]-'A') + 1
	}
	return column - 1
}

func (s *sheetReader) text(c cell) (string, error) {
	switch {
	case c.Inline != nil:
		return c.Inline.String(), nil
	case c.Value == "":
		if c.Formula != nil && c.Type != "str" {
			s.notify(s.rows, "formula_without_value", "the formula in %s has no stored result, so the cell is empty; open the file in a spreadsheet and save it", c.Place)
		}
		return "", nil
	}
	switch c.Type {
	case "s":
		index, err := strconv.Atoi(c.Value)
		if err != nil || index < 0 || index >= len(s.book.strings) {
			return "", fmt.Errorf("the text of cell %.20s is missing", c.Place)
		}
		return s.book.strings[index], nil
	case "b":
		return strings.ToUpper(strconv.FormatBool(c.Value != "0")), nil
	case "d":
		return strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(c.Value, "Z"), ".000"), "T00:00:00"), nil
	case "", "n":
		var f format
		if c.Style >= 0 && c.Style < len(s.book.formats) {
			f = s.book.formats[c.Style]
		}
		return f.apply(c.Value, s.book.is1904), nil
	}
	return unescape(c.Value), nil
}
