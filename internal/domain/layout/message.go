package layout

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/querylang"
)

const documentsField = "attachment_text"

func (r *reader) message() {
	r.distinct(r.meaning.Party)
	for _, field := range r.meaning.Addresses {
		r.show(field, "")
	}
	r.moment()
	r.distinct(r.meaning.Labels)
	for _, name := range r.take("embedded").Array() {
		files := r.page.Attachments
		if i := slices.IndexFunc(files, func(file File) bool { return file.Name == name.Str }); i >= 0 {
			r.page.Embedded = append(r.page.Embedded, files[i])
			r.page.Attachments = slices.Delete(files, i, i+1)
		}
	}
	for _, document := range r.take(documentsField).Array() {
		r.page.documents = append(r.page.documents, Part{documentsField, document.Get("name").Str, document.Get("text").Str})
	}
	for _, link := range r.take("links").Array() {
		if link.Str != "" {
			r.page.Links = append(r.page.Links, link.Str)
		}
	}
}

// attachments takes every field that is a blob or a list of them, and then the names of those that were not stored.
func (r *reader) attachments() {
	r.page.Photo = fileOf("", r.unread["photo"])
	if r.page.Photo.BlobID != "" {
		r.take("photo")
	}
	for _, field := range r.names {
		value := r.unread[field]
		if !value.Get("blob_ref").IsObject() && !value.Get("0.blob_ref").IsObject() {
			continue
		}
		for _, item := range r.take(field).Array() { // anything but a list is a list of one
			r.page.Attachments = append(r.page.Attachments, fileOf(field, item))
		}
	}
	if ref := r.unread["blob_ref"]; ref.IsObject() {
		name := cmp.Or(r.unread["filename"].Str, r.page.Title.Text, "file")
		r.page.Attachments = append(r.page.Attachments, fileAt(name, r.take("blob_ref")))
	}
	if r.unread["attachments"].Get("0").Type != gjson.String {
		return
	}
	stored := slices.Clone(r.page.Attachments)
	for _, name := range r.take("attachments").Array() {
		if i := slices.IndexFunc(stored, func(file File) bool { return file.Name == name.Str }); i >= 0 {
			stored = slices.Delete(stored, i, i+1)
		} else {
			r.page.Attachments = append(r.page.Attachments, File{Name: name.Str})
		}
	}
}

// fileOf reads an object that holds a blob_ref.
func fileOf(field string, holder gjson.Result) File {
	return fileAt(cmp.Or(holder.Get("name").Str, holder.Get("filename").Str, field), holder.Get("blob_ref"))
}

func fileAt(name string, ref gjson.Result) File {
	return File{Name: name, BlobID: ref.Get("blob_id").Str, MIMEType: ref.Get("mime_type").Str, Size: ref.Get("size_bytes").Int()}
}

// NoOriginal explains a message whose [Page.Original] is empty.
const NoOriginal = "This message cannot be shown as it was sent, because its original was not kept. " +
	"It was collected before pdpp 0.3.0, with attachments=false, or by a connector that keeps none."

// SameSubject reports whether a reply's subject only repeats the first one, as "Re: Rent" does "Rent".
func SameSubject(reply, first string) bool {
	prefix, found := strings.CutSuffix(reply, first)
	return found && (prefix == "" || first != "" && strings.HasSuffix(strings.TrimSpace(prefix), ":"))
}

// Excerpts returns the first lines of each attachment's text that hold what the plan seeks, labelled with the file's name.
func (p Page) Excerpts(plan *querylang.Plan) (excerpts []Part) {
	const most, reach = 5, 200
	for _, document := range p.documents {
		text, done := document.Text, 0
		var lines []string
		for _, mark := range plan.Marks(document.Field, text) {
			if mark.Start < done || len(lines) == most {
				continue
			}
			start := max(strings.LastIndexByte(text[:mark.Start], '\n')+1, mark.Start-reach, done)
			rest, _, _ := strings.Cut(text[mark.End:], "\n")
			done = mark.End + min(len(rest), reach)
			lines = append(lines, strings.TrimSpace(strings.ToValidUTF8(text[start:done], "")))
		}
		if lines != nil {
			excerpts = append(excerpts, Part{document.Field, document.Label, strings.Join(lines, "\n")})
		}
	}
	return excerpts
}
