package exports

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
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
	index  *fieldIndex
}

// fieldIndex finds a record's fields without passing over its text each time. It is built at its first use.
type fieldIndex struct {
	built  bool
	values map[string][]byte
	// brief is the record without its long texts, and files the blobs that it refers to.
	brief []byte
	files []attached.File
}

// recordOf uses the index again, so the record that had it before is no longer valid.
func (x *fieldIndex) recordOf(entry recordlog.Entry, src *source) record {
	x.built = false
	return record{entry, src, x}
}

func (r record) fields() *fieldIndex {
	const longText = 1024
	x := r.index
	if x.built {
		return x
	}
	x.built, x.values, x.brief = true, make(map[string][]byte, len(x.values)), append(x.brief[:0], '{')
	// What is stored is a sound object.
	_ = jsonscan.Each(r.Data, func(name, value []byte) {
		x.values[string(name)] = value
		if value[0] != '"' || len(value) < longText {
			x.brief = append(gjson.AppendJSONString(x.brief, string(name)), ':')
			x.brief = append(append(x.brief, value...), ',')
		}
	})
	x.brief = append(bytes.TrimSuffix(x.brief, []byte(",")), '}')
	x.files = attached.In(x.brief)
	return x
}

func (r record) meaning() *connector.Meaning { return &r.source.stream.Meaning }

func (r record) get(field string) gjson.Result { return gjson.ParseBytes(r.fields().values[field]) }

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
	for _, file := range r.fields().files {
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
