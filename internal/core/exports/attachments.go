package exports

import (
	"encoding/json"
	"slices"
	"time"

	"pdpp/internal/base/filename"
	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

// writeAttachments saves each attachment under its own name. One that many records hold under one name is saved once.
func (e *Export) writeAttachments(to folder) error {
	var names filename.Set
	var saved, held blobSet
	save := func(o *origin, id, name string, modified time.Time) error {
		return e.addBlob(to, o, id, func(api.Blob) file { return file{name: names.Take(name), modified: modified} })
	}
	byName := e.asksForFilenames()
	err := e.each(e.taken, func(r record) error {
		attachments, _ := r.blobs()
		if len(attachments) > 0 {
			e.report.RecordCount++
		}
		if byName {
			attachments = e.askedFor(r, attachments)
		}
		for _, one := range attachments {
			held.add(one.BlobID)
			name := one.SafeName(r.Data, *r.meaning())
			if !saved.add(one.BlobID, name) {
				continue
			}
			if err := save(r.source.origin, one.BlobID, name, r.time()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || e.request.Stream != "" {
		return err
	}
	return e.eachStoredBlob(e.origins[0], func(b api.Blob) error {
		if b.Original || !held.add(b.BlobID) {
			return nil
		}
		return save(e.origins[0], b.BlobID, "Untitled"+attached.Extension(b.MIMEType), time.Time{})
	})
}

func (e *Export) asksForFilenames() bool {
	query, err := querylang.Parse(e.request.Query, time.UTC)
	return err == nil && slices.ContainsFunc(query.Operators, func(op querylang.Operator) bool { return op.Field == "filename" })
}

// askedFor returns the attachments with which the record would match if it had no others, or all if none does.
func (e *Export) askedFor(r record, attachments []attached.File) []attached.File {
	var fields map[string]json.RawMessage
	if len(attachments) < 2 || json.Unmarshal(r.Data, &fields) != nil {
		return attachments
	}
	matching := slices.DeleteFunc(slices.Clone(attachments), func(one attached.File) bool {
		fields["attachments"], _ = json.Marshal([]string{one.Name})
		narrowed, err := json.Marshal(fields)
		return err == nil && !e.selection.Matches(r.source.slice, narrowed)
	})
	if len(matching) == 0 {
		return attachments
	}
	e.passedOver += int64(len(attachments) - len(matching))
	return matching
}
