package table

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/connectors/format/textfile"
)

// Values are cells by column name. The two slices have the same length.
type Values struct {
	Columns []string
	Cells   []string
}

// MarshalJSON writes an object in column order, which a map would lose.
func (v Values) MarshalJSON() ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	out.WriteByte('{')
	for i := range v.Columns {
		if i > 0 {
			out.WriteByte(',')
		}
		if err := encoder.Encode(&v.Columns[i]); err != nil {
			return nil, err
		}
		out.WriteByte(':')
		if err := encoder.Encode(&v.Cells[i]); err != nil {
			return nil, err
		}
	}
	out.WriteByte('}')
	return out.Bytes(), nil
}

// Digest identifies a row by its named cells, whatever their order, the file's
// line ends or the number of empty columns.
func (v Values) Digest() textfile.Digest {
	parts := make([]string, 0, len(v.Cells))
	for i, cell := range v.Cells {
		if cell != "" {
			cell = strings.ReplaceAll(strings.ReplaceAll(cell, "\r\n", "\n"), "\r", "\n")
			parts = append(parts, v.Columns[i]+"\xfe"+cell)
		}
	}
	slices.Sort(parts)
	return textfile.DigestOf(parts...)
}

// UnmarshalJSON keeps the order of the columns.
func (v *Values) UnmarshalJSON(text []byte) error {
	for name, cell := range gjson.ParseBytes(text).All() {
		if cell.Type != gjson.String {
			return fmt.Errorf("the cell %q is not text", name.Str)
		}
		v.Columns, v.Cells = append(v.Columns, name.Str), append(v.Cells, cell.Str)
	}
	return nil
}

// Get returns a column's cell, or "".
func (v Values) Get(column string) string {
	if at := slices.Index(v.Columns, column); at >= 0 {
		return v.Cells[at]
	}
	return ""
}

// Excerpt quotes the start of the row for a message.
func (v Values) Excerpt() string { return textfile.Excerpt(strings.Join(v.Cells, ",")) }
