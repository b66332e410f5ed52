package console

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/summary"
	"pdpp/pkg/api"
)

const (
	recordsPerPage = 10
	mostColumns    = 4
	// longestCell and longestValue bound the text of a table's cell and of a
	// record's own page, in bytes.
	longestCell  = 200
	longestValue = 256 << 10
)

// recordTable is a page of one stream.
type recordTable struct {
	Tabs    []streamTab
	Stream  string
	Columns []string
	Rows    []recordRow
	Pager   pager
	// Problem is why the records cannot be read. The rest of the page still
	// shows, since a damaged connection must remain deletable.
	Problem *banner
}

type streamTab struct {
	api.StreamCount
	Path string
}

type recordRow struct {
	Path  string
	Cells []string
}

func (v *visit) recordTable(conn api.Connection, connector api.Connector) (t recordTable) {
	if conn.RecordCount == 0 {
		return t
	}
	for _, stream := range conn.Streams {
		t.Tabs = append(t.Tabs, streamTab{stream, v.here("stream", stream.Name, "cursor", "")})
	}
	if t.Stream = v.query("stream"); t.Stream == "" && len(conn.Streams) > 0 {
		t.Stream = slices.MaxFunc(conn.Streams, func(a, b api.StreamCount) int { return cmp.Compare(a.RecordCount, b.RecordCount) }).Name
	}
	records, err := v.client.Records(v.Context(), conn.ConnectionID, api.RecordFilter{Stream: t.Stream, Page: api.Page{Limit: recordsPerPage, Cursor: v.query("cursor")}})
	t.Pager = v.pager(records.NextCursor)
	if err != nil {
		t.Problem = refusalBanner(v.refusal(err))
		t.Problem.Title = "These records cannot be shown"
		return t
	}
	if t.Pager.Next != "" {
		t.Pager.Next = v.here("stream", t.Stream, "cursor", records.NextCursor)
	}
	var declared api.ConnectorStream
	if i := slices.IndexFunc(connector.Streams, func(s api.ConnectorStream) bool { return s.Name == t.Stream }); i >= 0 {
		declared = connector.Streams[i]
	}
	t.fill(records.Data, declared)
	return t
}

func (t *recordTable) fill(records []api.Record, declared api.ConnectorStream) {
	values := make([]map[string]string, len(records))
	var present []field
	for i, record := range records {
		values[i] = map[string]string{}
		for _, f := range fieldsOf(record.Data) {
			values[i][f.Path] = f.cell()
			if f.Text != "" && !slices.ContainsFunc(present, func(seen field) bool { return seen.Path == f.Path }) && len(present) < 200 {
				present = append(present, f)
			}
		}
	}
	declared.SummaryFields = summary.Fields(declared, records)
	columns := columnsFor(present, declared)
	for _, column := range columns {
		t.Columns = append(t.Columns, words(column.name))
	}
	if len(columns) == 0 {
		t.Columns = []string{"Key"}
	}
	for i, record := range records {
		row := recordRow{
			Path:  recordPath(record.ConnectionID, record.Stream, record.ID, ""),
			Cells: make([]string, len(t.Columns)),
		}
		for j, column := range columns {
			row.Cells[j] = values[i][column.Path]
		}
		row.Cells[0] = cmp.Or(row.Cells[0], clip(record.ID, longestCell)) // the link needs text
		t.Rows = append(t.Rows, row)
	}
}

// columnsFor takes the connector's summary, or else the first fields that are not the key.
func columnsFor(present []field, declared api.ConnectorStream) (columns []field) {
	for _, name := range declared.SummaryFields {
		for _, f := range present {
			if f.Path == name || f.parent == name {
				columns = append(columns, f)
			}
		}
	}
	if len(columns) == 0 {
		columns = slices.DeleteFunc(present, func(f field) bool { return slices.Contains(declared.PrimaryKey, f.Path) })
	}
	return columns[:min(len(columns), mostColumns)]
}

// field is one value of a record, or of an object at its top level.
type field struct {
	Path, Text   string
	parent, name string
	// Structured means that Text is JSON.
	Structured bool
}

func fieldsOf(data json.RawMessage) (fields []field) {
	for key, value := range gjson.ParseBytes(data).All() {
		if !value.IsObject() {
			fields = append(fields, newField(key.Str, "", key.Str, value))
			continue
		}
		for inner, value := range value.All() {
			fields = append(fields, newField(key.Str+"."+inner.Str, key.Str, inner.Str, value))
		}
	}
	return fields
}

func newField(path, parent, name string, value gjson.Result) field {
	f := field{Path: path, parent: parent, name: name}
	var items []string
	for _, item := range value.Array() { // anything else is a list of one
		switch item.Type {
		case gjson.JSON:
			f.Text, f.Structured = value.Raw, true
			return f
		case gjson.String:
			items = append(items, item.Str)
		default:
			items = append(items, item.Raw)
		}
	}
	f.Text = strings.Join(items, ", ")
	return f
}

func (f field) cell() string {
	if instant, err := time.Parse(time.RFC3339, f.Text); err == nil {
		return clock(instant)
	}
	return strings.Join(strings.Fields(clip(f.Text, longestCell)), " ")
}

// clip shortens text to about limit bytes, and marks the cut.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
