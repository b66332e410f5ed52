package console

import (
	"bytes"
	"encoding/json"
	"net/url"
	"strings"
	"time"

	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The values of a record page's view parameter. Without one it shows the record's text.
const (
	viewThread  = "thread"
	viewSent    = "sent"
	viewHeaders = "headers"
)

type recordPage struct {
	readingView
	View string
	// Views is empty unless the record is a message.
	Views  []viewTab
	Fields []field
	// Clipped means that some value is longer than is shown.
	Clipped  bool
	JSONPath string
	Thread   *threadView
	Sent     *sentView
	// Unavailable says why the view cannot be shown.
	Unavailable string
}

type viewTab struct{ View, Label, Key, Path string }

// readingView is a record as a person reads it, with what the search sought marked.
type readingView struct {
	api.Record
	Path, Untitled string
	IsMessage      bool
	Cancelled      bool
	Title          []stretch
	Facts, Cells   []factView
	Passages       []passageView
	Links          []linkView
	Attachments    []fileView
	Embedded       []fileView
	Excerpts       []factView
	PhotoPath      string
	Original       fileView
	// Opened marks the message by which its conversation was reached.
	Opened bool
}

type factView struct {
	Label string
	Text  []stretch
}

type passageView struct {
	Text []stretch
	// QuotedLines is 0 for the message's own text.
	QuotedLines int64
}

// linkView has no Destination if the address should not be followed.
type linkView struct{ Text, URL, Destination string }

// Followable is false for a telephone number too, whose address a template would not pass.
func (l linkView) Followable() bool {
	return l.Destination != "" && !strings.HasPrefix(strings.ToLower(l.URL), "tel:")
}

// fileView has no Path if only the name was kept.
type fileView struct {
	layout.File
	Path string
}

type threadView struct {
	Messages []readingView
	Warnings []api.Warning
}

// recordPath is the page of a record, which marks what the query seeks.
func recordPath(connectionID, stream, key, query string) string {
	values := url.Values{"stream": {stream}, "key": {key}}
	if query != "" {
		values.Set("q", query)
	}
	return connectionPath(connectionID) + "/record?" + values.Encode()
}

func showRecord(v *visit) error {
	record, err := v.client.Record(v.Context(), v.ConnectionID, v.query("stream"), v.query("key"))
	if err != nil {
		return err
	}
	reader := newRecordReader(v)
	laidOut, err := reader.layOut(record)
	if err != nil {
		return err
	}
	p := recordPage{
		readingView: reader.view(record, laidOut, []layout.Passage{{Text: laidOut.Body.Text}}),
		JSONPath:    "/_ref/connections/" + record.ConnectionID + "/records/" + url.PathEscape(record.Stream) + "/" + url.PathEscape(record.ID),
	}
	p.listFields()
	if p.IsMessage {
		if err := p.addMessageViews(v, reader); err != nil {
			return err
		}
	}
	return v.show(page{Template: "record", Title: "Record of " + record.DisplayName, Section: "records", Query: v.query("q"), Frames: p.Sent != nil, Data: p})
}

func (p *recordPage) listFields() {
	for _, f := range fieldsOf(p.Data) {
		// Indenting deeply nested JSON multiplies its size, so only a small value is.
		if indented := new(bytes.Buffer); f.Structured && len(f.Text) < 8<<10 && json.Indent(indented, []byte(f.Text), "", "  ") == nil {
			f.Text = indented.String()
		}
		p.Clipped = p.Clipped || len(f.Text) > longestValue
		if f.Text = clip(f.Text, longestValue); f.Text != "" {
			p.Fields = append(p.Fields, f)
		}
	}
}

func (p *recordPage) addMessageViews(v *visit, reader *recordReader) (err error) {
	p.Views = []viewTab{
		{Label: "Text", Key: "t"}, {View: viewThread, Label: "Conversation", Key: "c"},
		{View: viewSent, Label: "As sent", Key: "s"}, {View: viewHeaders, Label: "Headers", Key: "h"},
	}
	for i, tab := range p.Views {
		p.Views[i].Path = v.here("view", tab.View)
	}
	switch p.View = v.query("view"); p.View {
	case viewThread:
		p.Thread, err = reader.thread(p.Record)
	case viewSent, viewHeaders:
		p.Sent, err = v.sentView(p.Record)
	default:
		p.View = ""
	}
	if api.CodeOf(err) == api.CodeInvalidState {
		p.Unavailable = v.refusal(err).Message
		return nil
	}
	return err
}

// recordReader makes the views of one page.
type recordReader struct {
	v *visit
	// plan is nil unless a good query led here.
	plan       *querylang.Plan
	connectors map[string]api.Connector
}

func newRecordReader(v *visit) *recordReader {
	r := &recordReader{v: v, connectors: map[string]api.Connector{}}
	if query, err := querylang.Parse(v.query("q"), time.Local); err == nil {
		r.plan = query.Plan(querylang.Shape{})
	}
	return r
}

func (r *recordReader) layOut(record api.Record) (layout.Page, error) {
	if _, known := r.connectors[record.ConnectionID]; !known {
		conn, err := r.v.client.Connection(r.v.Context(), record.ConnectionID)
		if err != nil {
			return layout.Page{}, err
		}
		if r.connectors[record.ConnectionID], err = r.v.client.Connector(r.v.Context(), conn.ConnectorKey); err != nil {
			return layout.Page{}, err
		}
	}
	return layout.Read(record.Data, layout.StreamOf(r.connectors[record.ConnectionID], record.Stream), time.Local), nil
}

func (r *recordReader) thread(opened api.Record) (*threadView, error) {
	thread, err := r.v.client.Thread(r.v.Context(), opened.ConnectionID, opened.Stream, opened.ID)
	if err != nil {
		return nil, err
	}
	shown := &threadView{Warnings: thread.Warnings}
	var folder layout.Folder
	for _, record := range thread.Data {
		laidOut, err := r.layOut(record)
		if err != nil {
			return nil, err
		}
		message := r.view(record, laidOut, folder.Fold(clip(laidOut.Body.Text, longestValue)))
		message.Opened = record.ID == opened.ID && record.ConnectionID == opened.ConnectionID
		shown.Messages = append(shown.Messages, message)
	}
	return shown, nil
}

func (r *recordReader) view(record api.Record, laidOut layout.Page, passages []layout.Passage) readingView {
	view := readingView{
		Record: record, Path: recordPath(record.ConnectionID, record.Stream, record.ID, r.v.query("q")),
		Untitled: laidOut.Untitled, IsMessage: laidOut.Kind == connector.KindMessage, Cancelled: laidOut.Cancelled,
		Title: r.marked(laidOut.Title.Field, laidOut.Title.Text), Facts: r.facts(laidOut.Facts), Cells: r.facts(laidOut.Cells),
		Original: fileViewOf(record, laidOut.Original),
	}
	if strings.HasPrefix(laidOut.Photo.MIMEType, "image/") {
		view.PhotoPath = fileViewOf(record, laidOut.Photo).Path
	}
	for _, passage := range passages {
		shown := passageView{Text: r.marked(laidOut.Body.Field, passage.Text)}
		if passage.Quoted {
			shown.QuotedLines = int64(max(passage.Lines(), 1))
		}
		if passage.Text != "" {
			view.Passages = append(view.Passages, shown)
		}
	}
	if r.plan != nil {
		view.Excerpts = r.facts(laidOut.Excerpts(r.plan))
	}
	for _, link := range laidOut.Links {
		view.Links = append(view.Links, linkView{URL: link, Destination: layout.Destination(link)})
	}
	for _, file := range laidOut.Attachments {
		view.Attachments = append(view.Attachments, fileViewOf(record, file))
	}
	for _, file := range laidOut.Embedded {
		view.Embedded = append(view.Embedded, fileViewOf(record, file))
	}
	return view
}

func fileViewOf(record api.Record, file layout.File) fileView {
	if file.BlobID == "" {
		return fileView{File: file}
	}
	return fileView{file, "/_ref/connections/" + record.ConnectionID + "/blobs/" + url.PathEscape(file.BlobID)}
}

func (r *recordReader) facts(parts []layout.Part) (facts []factView) {
	for _, part := range parts {
		facts = append(facts, factView{part.Label, r.marked(part.Field, part.Text)})
	}
	return facts
}

func (r *recordReader) marked(field, text string) []stretch {
	text = clip(text, longestValue)
	if r.plan == nil {
		return split(text, nil)
	}
	return split(text, r.plan.Marks(field, text))
}
