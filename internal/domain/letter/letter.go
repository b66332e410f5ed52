// Package letter lays a JSON record out as a message: a subject, some headers,
// a body and attachments.
package letter

import (
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// Letter is what a reader wants of a message. Its texts are as they were collected.
type Letter struct {
	Subject, Body Part
	Headers       []Part
	Attachments   []Attachment
}

// Part is the text of one top-level field.
type Part struct {
	Field, Label, Text string
	// Time is set if Text is a time.
	Time time.Time
}

// Attachment is a file that came with the message. BlobID is "" if only its name was kept.
type Attachment struct {
	Name, BlobID string
	Size         int64
}

var headers = [][2]string{
	{"from", "From"}, {"sender", "From"}, {"author", "From"}, {"to", "To"}, {"cc", "Cc"}, {"bcc", "Bcc"}, {"repository", "In"},
	{"date", "Date"}, {"created_at", "Date"}, {"mailbox", "Folder"}, {"labels", "Labels"},
}

// Read returns a record as a letter, if it has a sender or a recipient and a subject or a body.
func Read(record []byte) (l Letter, ok bool) {
	fields := gjson.ParseBytes(record).Map()
	first := func(names ...string) Part {
		for _, name := range names {
			if fields[name].Type == gjson.String {
				return Part{Field: name, Text: fields[name].Str}
			}
		}
		return Part{}
	}
	l.Subject, l.Body = first("subject", "title"), first("body", "text")
	for _, header := range headers {
		part := Part{Field: header[0], Label: header[1], Text: strings.Join(texts(fields[header[0]]), ", ")}
		part.Time, _ = time.Parse(time.RFC3339, part.Text)
		if part.Text != "" {
			l.Headers = append(l.Headers, part)
		}
	}
	names := texts(fields["attachments"])
	for _, stored := range fields["attachment_blobs"].Array() {
		name := stored.Get("name").Str
		if i := slices.Index(names, name); i >= 0 {
			names = slices.Delete(names, i, i+1)
		}
		l.Attachments = append(l.Attachments, Attachment{name, stored.Get("blob_ref.blob_id").Str, stored.Get("blob_ref.size_bytes").Int()})
	}
	for _, name := range names {
		l.Attachments = append(l.Attachments, Attachment{Name: name})
	}
	return l, first("from", "sender", "author", "to").Field != "" && l.Subject.Field+l.Body.Field != ""
}

func texts(value gjson.Result) (texts []string) {
	for _, item := range value.Array() { // anything but a list is a list of one
		if item.Str != "" {
			texts = append(texts, item.Str)
		}
	}
	return texts
}
