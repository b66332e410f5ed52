package exports

import (
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/envelope"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/connector"
)

// record is an entry and where it is from. It is valid only during its visit.
type record struct {
	recordlog.Entry
	source *source
}

func (r record) meaning() *connector.Meaning { return &r.source.stream.Meaning }

func (r record) get(field string) gjson.Result { return gjson.GetBytes(r.Data, gjson.Escape(field)) }

func (r record) text(fields connector.Names) string { return attached.Text(r.Data, fields) }

// time is when the thing happened, or the zero time.
func (r record) time() time.Time {
	for _, field := range r.meaning().Time {
		if at, known := grants.Instant(r.get(field)); known {
			return at
		}
	}
	return time.Time{}
}

func (r record) labels() (labels []string) {
	for _, field := range r.meaning().Labels {
		for _, label := range texts(r.get(field)) {
			if !slices.Contains(labels, label) {
				labels = append(labels, label)
			}
		}
	}
	return labels
}

func (r record) envelope(unterminated bool) envelope.Envelope {
	e := envelope.Envelope{Labels: r.labels(), Starred: r.get("starred").Bool(), Unterminated: unterminated}
	if unread := r.get("unread"); unread.IsBool() {
		e.Unread = new(unread.Bool())
	}
	return e
}

// blobs returns the record's attachments, and its original, whose BlobID is "" if it has none.
func (r record) blobs() (attachments []attached.File, original attached.File) {
	for _, file := range attached.In(r.Data) {
		if file.Field != "" && file.Field == r.meaning().Original {
			original = file
			original.MIMEType, _, _ = strings.Cut(file.MIMEType, ";")
		} else {
			attachments = append(attachments, file)
		}
	}
	return attachments, original
}

// texts returns a list's strings. Anything but a list is a list of one.
func texts(value gjson.Result) (all []string) {
	for _, item := range value.Array() {
		if item.Str != "" {
			all = append(all, item.Str)
		}
	}
	return all
}
