package exports

import (
	"encoding/csv"
	"io"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/spreadsheet"
	"pdpp/pkg/api"
)

// maxColumns is what a spreadsheet can open.
const maxColumns = 16_384

// column is a top-level field, or with nested set one member of it.
type column struct {
	field, member string
	nested        bool
}

func (c column) title() string {
	if c.nested {
		return c.field + "." + c.member
	}
	return c.field
}

// writeCSV reads the stream twice: records need not follow their schema, so the
// columns are only known once all have been seen.
func (e *Export) writeCSV(w io.Writer) error {
	header, positions := []string{"_key"}, map[column]int{}
	if e.selection != nil {
		header = append(header, "_connection")
	}
	err := e.each(e.taken, func(entry record) error {
		eachCell(entry.Data, func(c column, _ gjson.Result) {
			if _, known := positions[c]; !known {
				positions[c], header = len(header), append(header, spreadsheet.Text(c.title()))
			}
		})
		if len(header) > maxColumns {
			return api.Invalid("format", "The records have more than %d different fields; export them as NDJSON.", maxColumns)
		}
		return nil
	})
	if err != nil {
		return err
	}
	// Without a byte-order mark, Excel reads UTF-8 as the local code page.
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	if err := out.Write(header); err != nil {
		return err
	}
	err = e.each(e.taken, func(entry record) (err error) {
		row := make([]string, len(header))
		row[0] = spreadsheet.Text(entry.Key)
		if e.selection != nil {
			row[1] = spreadsheet.Text(entry.source.origin.DisplayName)
		}
		eachCell(entry.Data, func(c column, value gjson.Result) {
			if i, known := positions[c]; known {
				row[i] = cellText(value)
			} else {
				err = api.Errorf(api.CodeConnectionChanged, "A record with a new field arrived during the export; export again.")
			}
		})
		e.report.RecordCount++
		if err != nil {
			return err
		}
		return out.Write(row)
	})
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

// eachCell spreads an object-valued field over columns, one level deep.
func eachCell(data []byte, visit func(column, gjson.Result)) {
	gjson.ParseBytes(data).ForEach(func(field, value gjson.Result) bool {
		if !value.IsObject() {
			visit(column{field: field.Str}, value)
			return true
		}
		value.ForEach(func(member, value gjson.Result) bool {
			visit(column{field: field.Str, member: member.Str, nested: true}, value)
			return true
		})
		return true
	})
}

func cellText(value gjson.Result) string {
	switch value.Type {
	case gjson.Null:
		return ""
	case gjson.String:
		return spreadsheet.Text(value.Str)
	}
	return value.Raw
}
