package records

import (
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/summary"
	"pdpp/pkg/api"
)

const (
	// essentialColumns is how many fields stay in a table however narrow it is.
	essentialColumns = 2
	mostColumns      = 12
)

// recordField is one value of a record. Those inside an object are named
// "parent.child".
type recordField struct {
	path, parent, name string
	value              gjson.Result
}

// flatten lists a record's fields in their stored order, with the members of
// each top-level object in its place.
func flatten(data []byte) []recordField {
	var fields []recordField
	gjson.ParseBytes(data).ForEach(func(key, value gjson.Result) bool {
		if !value.IsObject() {
			fields = append(fields, recordField{path: key.Str, parent: key.Str, name: key.Str, value: value})
			return true
		}
		value.ForEach(func(inner, value gjson.Result) bool {
			fields = append(fields, recordField{path: key.Str + "." + inner.Str, parent: key.Str, name: inner.Str, value: value})
			return true
		})
		return true
	})
	return fields
}

func (f recordField) text() string {
	switch {
	case f.value.Type == gjson.String || f.value.Type == gjson.Null:
		return f.value.Str
	case !f.value.IsArray():
		return f.value.Raw
	}
	var items []string
	for _, item := range f.value.Array() {
		items = append(items, recordField{value: item}.text())
	}
	return strings.Join(items, ", ")
}

// cell is text, shortened for a table.
func (f recordField) cell() string {
	const longest = 2000
	text := f.text()
	if instant, err := time.Parse(time.RFC3339, text); err == nil {
		return ui.Time(instant)
	}
	return strings.Join(strings.Fields(text[:min(len(text), longest)]), " ")
}

// recordTables prints records page by page, starting a table for each stream.
type recordTables struct {
	w       *ui.Writer
	streams []api.ConnectorStream
	// chosen is the user's choice of fields, if any.
	chosen []string

	shown  int
	stream string
	table  *ui.Table
	paths  []string
}

func (t *recordTables) print(records []api.Record) error {
	for len(records) > 0 {
		stream := records[0].Stream
		n := slices.IndexFunc(records, func(r api.Record) bool { return r.Stream != stream })
		if n < 0 {
			n = len(records)
		}
		if t.table == nil || stream != t.stream {
			if err := t.start(records[:n]); err != nil {
				return err
			}
		}
		for _, record := range records[:n] {
			t.table.Row(t.row(record)...)
		}
		t.table.Flush()
		t.shown, records = t.shown+n, records[n:]
	}
	return t.w.Failure()
}

func (t *recordTables) start(sample []api.Record) error {
	t.stream = sample[0].Stream
	var declared api.ConnectorStream
	if i := slices.IndexFunc(t.streams, func(s api.ConnectorStream) bool { return s.Name == t.stream }); i >= 0 {
		declared = t.streams[i]
	}
	declared.SummaryFields = summary.Fields(declared, sample)
	fields, err := chooseColumns(presentFields(sample), declared, t.chosen)
	if err != nil {
		return err
	}
	if t.table != nil {
		t.w.Printf("\n")
	}
	if len(t.streams) > 1 {
		t.w.Field("stream", t.w.Bold(t.stream))
	}
	// A key is never cut, so one that would crowd out the content is left out.
	crowds := slices.ContainsFunc(sample, func(r api.Record) bool { return len(r.ID) > t.w.Width()/2 })
	columns := []ui.Column{{Header: "KEY", Optional: crowds && len(fields) > 0}}
	t.paths = nil
	for i, field := range fields {
		t.paths = append(t.paths, field.path)
		columns = append(columns, ui.Column{
			Header: strings.ToUpper(field.name), Flex: true, Right: field.value.Type == gjson.Number,
			Optional: i >= essentialColumns && len(t.chosen) == 0 && !slices.Contains(declared.SummaryFields, field.path),
		})
	}
	t.table = t.w.Table(columns...)
	return nil
}

func (t *recordTables) row(record api.Record) []any {
	cells := slices.Repeat([]any{""}, 1+len(t.paths))
	cells[0] = record.ID
	for _, field := range flatten(record.Data) {
		if i := slices.Index(t.paths, field.path); i >= 0 {
			cell := field.cell()
			if len(t.chosen) == 0 {
				cell = withoutAddress(cell)
			}
			cells[1+i] = cell
		}
	}
	return cells
}

// withoutAddress shortens "Name <address>" to the name, as mail programs do in lists.
func withoutAddress(text string) string {
	name, address, _ := strings.Cut(text, " <")
	if !strings.HasSuffix(address, ">") || strings.Count(text, "@") != 1 || !strings.Contains(address, "@") || strings.Contains(address, " ") {
		return text
	}
	return strings.Trim(name, `"`)
}

// presentFields lists the fields that the records have, each with the first
// value that is not empty.
func presentFields(records []api.Record) []recordField {
	var fields []recordField
	index := map[string]int{}
	for _, record := range records {
		for _, field := range flatten(record.Data) {
			if i, seen := index[field.path]; !seen {
				index[field.path], fields = len(fields), append(fields, field)
			} else if fields[i].text() == "" {
				fields[i] = field
			}
		}
	}
	return fields
}

// chooseColumns takes the user's fields, else the connector's summary, else
// the filled-in fields that are not the key.
func chooseColumns(present []recordField, declared api.ConnectorStream, chosen []string) ([]recordField, error) {
	named := func(name string) []recordField {
		return slices.DeleteFunc(slices.Clone(present), func(f recordField) bool { return f.path != name && f.parent != name })
	}
	var columns []recordField
	for _, name := range chosen {
		found := named(name)
		if len(found) == 0 && !slices.Contains(declared.Fields, name) {
			var paths []string
			for _, field := range present {
				paths = append(paths, field.path)
			}
			return nil, api.Errorf(api.CodeUnknownField, "There is no field %q. These records have: %s.", name, strings.Join(paths, ", "))
		}
		columns = append(columns, found...)
	}
	if len(chosen) > 0 {
		return columns, nil
	}
	for _, name := range declared.SummaryFields {
		columns = append(columns, named(name)...)
	}
	if len(columns) == 0 {
		columns = slices.DeleteFunc(present, func(f recordField) bool { return slices.Contains(declared.PrimaryKey, f.path) })
		slices.SortStableFunc(columns, func(a, b recordField) int { return interest(b, declared) - interest(a, declared) })
	}
	columns = slices.DeleteFunc(columns, func(f recordField) bool { return f.text() == "" })
	return columns[:min(len(columns), mostColumns)], nil
}

// interest ranks a field by how well it tells one record from another.
func interest(field recordField, declared api.ConnectorStream) int {
	switch {
	case slices.Contains([]string{"title", "subject", "summary", "name", "full_name", "text"}, field.path):
		return 3
	case field.path == declared.CursorField:
		return 2
	case field.value.IsArray() || field.path != field.name || strings.HasSuffix(field.path, "_id"):
		return 0
	}
	return 1
}
