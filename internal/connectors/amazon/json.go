package amazon

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
)

const (
	maxJSONSize  = 64 << 20
	maxJSONDepth = 8
	maxJSONNames = 500
)

// jsonRows is an order history in JSON as a table, with a column for every name that an item has.
type jsonRows struct {
	columns []string
	items   []jsonItem

	text   []byte
	notify textfile.Notify
	// line is the number of the line at offset.
	line, offset int
}

type jsonItem struct {
	line  int
	cells map[string]string
}

// readJSON finds the items in a list, in JSON lines, or in objects that wrap them.
func readJSON(text *textfile.Text, notify textfile.Notify) (*jsonRows, error) {
	name := text.File.Name
	content, err := io.ReadAll(io.LimitReader(text, maxJSONSize+1))
	if err != nil {
		return nil, err
	} else if len(content) > maxJSONSize {
		return nil, textfile.Errorf(textfile.CodeTooLarge, "%s is larger than %d MiB: use the export's CSV file", name, maxJSONSize>>20)
	}
	r := &jsonRows{text: bytes.TrimRight(content, "\x1a"), notify: notify, line: 1}
	for decoder := json.NewDecoder(bytes.NewReader(r.text)); ; {
		var raw json.RawMessage
		if err := decoder.Decode(&raw); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			offset := len(r.text)
			if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
				offset = int(syntax.Offset)
			}
			return nil, textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short near line %d (%v): download it again", name, r.lineAt(offset), err)
		}
		document := gjson.ParseBytes(raw)
		document.Index = int(decoder.InputOffset()) - len(raw)
		r.gather(document, nil, 0)
	}
	if len(r.items) == 0 {
		return nil, textfile.Errorf(textfile.CodeWrongFormat, "%s is JSON, but not %s, as nothing in it has an ASIN or a Product Name: "+
			"use the zip from Amazon's Request My Data page", name, want)
	}
	return r, nil
}

type member struct {
	name  string
	value gjson.Result
}

// gather reports whether value holds any item. An item inherits the plain
// members of the objects around it, such as its order's id.
func (r *jsonRows) gather(value gjson.Result, inherited []member, depth int) (found bool) {
	if depth > maxJSONDepth || value.Type != gjson.JSON {
		return false
	}
	var plain, nested []member
	isItem := false
	value.ForEach(func(name, inner gjson.Result) bool {
		isItem = isItem || fold(name.Str) == "asin" || fold(name.Str) == "productname"
		if inner.Type == gjson.JSON || value.IsArray() {
			nested = append(nested, member{name.Str, inner})
		} else {
			plain = append(plain, member{name.Str, inner})
		}
		return true
	})
	if isItem {
		r.add(value.Index, slices.Concat(plain, nested, inherited))
		return true
	}
	inherited = slices.Concat(plain, inherited)
	var barren []gjson.Result
	for _, m := range nested {
		if r.gather(m.value, inherited[:min(len(inherited), maxJSONNames)], depth+1) {
			found = true
		} else {
			barren = append(barren, m.value)
		}
	}
	for i := 0; found && i < len(barren); i++ {
		r.notify(r.lineAt(barren[i].Index), "not_an_item", "left out %s, which names no product", textfile.Excerpt(barren[i].Get("@ugly").Raw))
	}
	return found
}

func (r *jsonRows) lineAt(offset int) int {
	offset = min(max(offset, 0), len(r.text))
	r.line += bytes.Count(r.text[r.offset:max(offset, r.offset)], []byte("\n")) - bytes.Count(r.text[min(offset, r.offset):r.offset], []byte("\n"))
	r.offset = offset
	return r.line
}

func (r *jsonRows) add(offset int, members []member) {
	it := jsonItem{r.lineAt(offset), map[string]string{}}
	for _, m := range members {
		if _, shadowed := it.cells[m.name]; shadowed {
			continue
		}
		if !slices.Contains(r.columns, m.name) {
			if len(r.columns) == maxJSONNames {
				r.notify(it.line, "extra_cells", "left out %s, as the items have over %d different names", textfile.Excerpt(m.name), maxJSONNames)
				continue
			}
			r.columns = append(r.columns, m.name)
		}
		it.cells[m.name] = cellOf(m)
	}
	r.items = append(r.items, it)
}

// cellOf writes a price as the CSV file would, with its cents.
func cellOf(m member) string {
	isPrice := func(word string) bool { return strings.Contains(fold(m.name), word) }
	if m.value.Type == gjson.Number && slices.ContainsFunc([]string{"price", "total", "charge"}, isPrice) {
		if cents := strconv.FormatFloat(m.value.Num, 'f', 2, 64); gjson.Parse(cents).Num == m.value.Num {
			return cents
		}
	}
	if m.value.Type == gjson.JSON {
		return m.value.Get("@ugly").Raw
	}
	return m.value.String()
}

func (r *jsonRows) Columns() []string { return r.columns }

func (r *jsonRows) Next() (table.Row, error) {
	if len(r.items) == 0 {
		return table.Row{}, io.EOF
	}
	row := table.Row{Line: r.items[0].line, Values: table.Values{Columns: r.columns}}
	for _, name := range r.columns {
		row.Cells = append(row.Cells, r.items[0].cells[name])
	}
	r.items = r.items[1:]
	return row, nil
}
