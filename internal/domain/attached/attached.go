// Package attached finds the blobs that a record refers to, and names them as files.
package attached

import (
	"cmp"
	"mime"
	"path"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/filename"
	"pdpp/pkg/connector"
)

// File is a record's reference to a blob.
type File struct {
	BlobID, MIMEType string
	// Name is the one that it came with, if any. It may hold anything.
	Name string
	// Field is the top-level field that holds it.
	Field string
}

// Sum returns the SHA-256 that ends a blob's id, "blob_CONNECTION_SUM".
func Sum(id string) (sum string, ok bool) {
	const prefix, sumLength = len("blob_12345678_"), 64
	if len(id) != prefix+sumLength || !strings.HasPrefix(id, "blob_") || strings.Trim(id[prefix:], "0123456789abcdef") != "" {
		return "", false
	}
	return id[prefix:], true
}

// In returns the references in a record, in its order. An id in running text is none.
func In(record []byte) (files []File) {
	var find func(value, parent gjson.Result, field string)
	find = func(value, parent gjson.Result, field string) {
		if value.Type != gjson.JSON || !strings.Contains(value.Raw, `"blob_id"`) {
			return
		}
		value.ForEach(func(key, member gjson.Result) bool {
			if _, isBlob := Sum(member.Str); isBlob && key.Str == "blob_id" {
				file := File{BlobID: member.Str, MIMEType: value.Get("mime_type").Str, Name: nameIn(value), Field: field}
				// The name of the record itself, such as a contact's, is not that of a file in one of its fields.
				if file.Name == "" && (field == "blob_ref" || parent.Index > 0) {
					file.Name = nameIn(parent)
				}
				files = append(files, file)
			}
			find(member, value, cmp.Or(field, key.Str))
			return true
		})
	}
	find(gjson.ParseBytes(record), gjson.Result{}, "")
	return files
}

func nameIn(object gjson.Result) string {
	return cmp.Or(object.Get("filename").Str, object.Get("file_name").Str, object.Get("name").Str)
}

// SafeName is the name to save the file under. One that came with none is called after its record.
func (f File) SafeName(record []byte, meaning connector.Meaning) string {
	name := filename.Safe(f.Name, "")
	switch {
	case name == "":
		return filename.Safe(Text(record, meaning.Title), "Untitled") + Extension(f.MIMEType)
	case path.Ext(name) == "":
		return name + Extension(f.MIMEType)
	}
	return name
}

// SafeNameOf is SafeName for the blob with that id, or "" if the record does not refer to it.
func SafeNameOf(blobID string, record []byte, meaning connector.Meaning) string {
	for _, file := range In(record) {
		if file.BlobID == blobID {
			return file.SafeName(record, meaning)
		}
	}
	return ""
}

// Text returns the first of those fields that holds text.
func Text(record []byte, fields connector.Names) string {
	for _, field := range fields {
		if text := gjson.GetBytes(record, gjson.Escape(field)).Str; text != "" {
			return text
		}
	}
	return ""
}

// extensions has the types that systems' tables lack, or give several endings.
var extensions = map[string]string{
	"message/rfc822": ".eml", "message/x-apple-partial": ".eml", "application/vnd.ms-outlook": ".msg", "application/vnd.ms-tnef": ".dat",
	"text/calendar": ".ics", "text/vcard": ".vcf", "text/plain": ".txt", "text/html": ".html", "image/jpeg": ".jpg", "application/octet-stream": "",
}

// Extension returns the usual ending of a type's files, or "".
func Extension(mimeType string) string {
	mimeType, _, _ = strings.Cut(mimeType, ";")
	if extension, known := extensions[mimeType]; known {
		return extension
	}
	all, _ := mime.ExtensionsByType(mimeType) // a malformed type has none
	return cmp.Or(all...)
}
