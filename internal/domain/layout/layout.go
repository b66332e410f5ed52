// Package layout arranges a record for a person to read, by what its stream's
// fields mean. The terminal and the console both show the result.
package layout

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Page is a record as it is read. Its texts are as they were collected, and so untrusted.
type Page struct {
	// Kind is that of the stream's meaning.
	Kind        string
	Title, Body Part
	// Untitled stands in for a title that is empty.
	Untitled string
	// Cancelled marks an event or an order that was called off.
	Cancelled bool
	Facts     []Part
	// Cells is the row of a table, as it was written.
	Cells       []Part
	Links       []string
	Attachments []File
	// Embedded holds a message's logos and signatures, which nobody would call attachments.
	Embedded []File
	// documents is the text of the attachments.
	documents []Part
	// Photo and Original have no BlobID if the record has none.
	Photo, Original File
}

// Part is some text, and the top-level field that it comes from. Text may have several lines.
type Part struct{ Field, Label, Text string }

// File is a blob that a record holds. BlobID is "" if only its name was kept.
type File struct {
	Name, BlobID, MIMEType string
	Size                   int64
}

// reader takes a record's fields one by one, so that none is shown twice.
type reader struct {
	page    Page
	meaning connector.Meaning
	zone    *time.Location
	// names keeps the order in which the fields are stored.
	names  []string
	unread map[string]gjson.Result
}

// StreamOf returns a stream as its connector describes it, or the zero value.
func StreamOf(described api.Connector, name string) api.ConnectorStream {
	for _, stream := range described.Streams {
		if stream.Name == name {
			return stream
		}
	}
	return api.ConnectorStream{Name: name}
}

// Read lays out a record's data, with its times in zone.
func Read(data []byte, stream api.ConnectorStream, zone *time.Location) Page {
	m := stream.Meaning
	r := &reader{meaning: m, zone: zone, unread: map[string]gjson.Result{}}
	for name, value := range gjson.ParseBytes(data).All() {
		r.names, r.unread[name.Str] = append(r.names, name.Str), value
	}
	r.page.Kind, r.page.Untitled = m.Kind, Untitled(m.Kind, stream.Name)
	r.page.Title, r.page.Body = r.first(m.Title), r.first(m.Text)
	r.page.Original = fileOf("", r.take(m.Original))
	r.page.Cancelled = IsCancelled(m.Kind, r.peek)
	r.take(m.Readings)
	r.attachments()
	switch m.Kind {
	case connector.KindMessage:
		r.message()
		return r.page
	case connector.KindEvent:
		r.event()
	case connector.KindContact:
		r.contact()
	}
	r.amount()
	r.distinct(m.Party)
	r.moment()
	r.cells()
	r.rest(stream.PrimaryKey)
	return r.page
}

// Untitled says what to call a record that has no title.
func Untitled(kind, stream string) string {
	switch kind {
	case connector.KindMessage:
		return "(no subject)"
	case connector.KindEvent:
		return "(no title)"
	case connector.KindContact:
		return "(no name)"
	case connector.KindTransaction:
		return "(no payee)"
	case connector.KindRow:
		return "Row of a table"
	}
	return "Record in " + stream
}

// IsCancelled reports whether a record is an event or an order that was called off.
func IsCancelled(kind string, field func(name string) gjson.Result) bool {
	var status string
	switch kind {
	case connector.KindEvent:
		status = field("status").Str
	case connector.KindOrder:
		status = field("order_status").Str
	}
	return strings.HasPrefix(strings.ToLower(status), "cancel")
}

func (r *reader) peek(name string) gjson.Result { return r.unread[name] }

func (r *reader) take(name string) gjson.Result {
	value := r.unread[name]
	delete(r.unread, name)
	return value
}

// first takes the first of the fields that holds any text.
func (r *reader) first(names []string) Part {
	for _, name := range names {
		if r.unread[name].Str != "" {
			return Part{Field: name, Text: r.take(name).Str}
		}
	}
	return Part{}
}

func (r *reader) add(field, label, text string) {
	if text != "" {
		r.page.Facts = append(r.page.Facts, Part{field, label, text})
	}
}

// show takes a field, and lists it under a label or else its own name.
func (r *reader) show(field, label string) {
	r.add(field, cmp.Or(label, labelOf(field)), r.text(r.take(field), 0))
}

func (r *reader) amount() {
	if sum := r.take(r.meaning.Amount); sum.String() != "" {
		r.add(r.meaning.Amount, labelOf(r.meaning.Amount), strings.TrimSpace(r.text(sum, 0)+" "+r.take(r.meaning.Currency).Str))
	}
}

// distinct lists fields of one meaning, less any that says the same again, as from_address does after from.
func (r *reader) distinct(fields []string) {
	for _, field := range fields {
		listed := slices.ContainsFunc(r.page.Facts, func(fact Part) bool {
			return slices.Contains(fields, fact.Field) && r.unread[field].Str != "" &&
				strings.Contains(strings.ToLower(fact.Text), strings.ToLower(r.unread[field].Str))
		})
		if listed {
			r.take(field)
		}
		r.show(field, "")
	}
}

// moment lists when the record happened.
func (r *reader) moment() {
	for _, field := range r.meaning.Time {
		value := r.take(field)
		if value.Type == gjson.Number {
			r.add(field, labelOf(field), cmp.Or(unixText(value.Num, r.zone), value.Raw))
			return
		}
		if text := r.text(value, 0); text != "" {
			r.add(field, labelOf(field), text)
			return
		}
	}
}

func (r *reader) cells() {
	if !r.unread[r.meaning.Columns].IsObject() {
		return
	}
	for name, cell := range r.take(r.meaning.Columns).All() {
		if cell.String() != "" {
			r.page.Cells = append(r.page.Cells, Part{r.meaning.Columns, name.Str, cell.String()})
		}
	}
}

// rest lists what the meaning says nothing of, with the key last. A key that is called id tells a person nothing.
func (r *reader) rest(key []string) {
	for _, name := range r.names {
		if !slices.Contains(key, name) && name != "id" {
			r.show(name, "")
		}
	}
	for _, name := range key {
		if name != "id" {
			r.show(name, "")
		}
	}
}
