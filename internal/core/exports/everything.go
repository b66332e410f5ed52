package exports

import (
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"pdpp/internal/base/filename"
	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// writeEverything writes each connection's records, and beside them its files under names
// that a person can use. An import finds the files again by their hashes.
func (e *Export) writeEverything(to *archive) error {
	var names filename.Set
	files := map[*origin]string{}
	// The records come first, since they cannot be measured for the overflow.
	for _, o := range e.origins {
		files[o] = names.Take(filename.Safe(o.DisplayName, o.ID) + ".ndjson")
		err := to.add(file{name: files[o], write: func(w io.Writer) error { return e.writeLines(w, o.among(e.taken)) }})
		if err != nil {
			return err
		}
	}
	for _, o := range e.origins {
		if err := e.writeUploads(to, o, files[o]); err != nil {
			return err
		}
		if err := e.writeBlobsByName(to, o, files[o]); err != nil {
			return err
		}
	}
	readMe := e.readMe(to.overflow != nil)
	return to.close(file{name: exportformat.ReadMe, write: func(w io.Writer) error {
		_, err := io.WriteString(w, readMe)
		return err
	}})
}

// writeUploads is only for a whole connection, since an upload holds records that nothing selected.
func (e *Export) writeUploads(to folder, o *origin, records string) error {
	if e.selection != nil || e.request.Stream != "" {
		return nil
	}
	var names filename.Set
	return e.service.connections.EachUpload(e.caller, o.ID, func(name string, info fs.FileInfo, content *io.SectionReader) error {
		name = names.Take(filename.Safe(path.Base(name), "upload"))
		upload := blob{Blob: api.Blob{SizeBytes: info.Size()}, content: content}
		return to.add(file{name: path.Join(records+exportformat.UploadsSuffix, name), modified: info.ModTime(), size: info.Size(), write: upload.copyTo})
	})
}

func (e *Export) writeBlobsByName(to folder, o *origin, records string) error {
	var saved blobSet
	var names filename.Set
	var folders folderNames
	save := func(id string, f file) error {
		return e.addBlob(to, o, id, func(b api.Blob) file {
			suffix := exportformat.AttachmentsSuffix
			if b.Original {
				suffix = exportformat.RawSuffix
			}
			f.name = names.Take(path.Join(records+suffix, f.name))
			return f
		})
	}
	err := e.each(o.among(e.taken), func(r record) error {
		attachments, original := r.blobs()
		for _, one := range append(attachments, original) {
			if one.BlobID == "" || !saved.add(one.BlobID) {
				continue
			}
			f := file{name: one.SafeName(r.Data, *r.meaning()), modified: r.time()}
			if one == original && r.meaning().Kind == connector.KindMessage {
				f.name = folders.messagePath(r) + attached.Extension(one.MIMEType)
			}
			if err := save(one.BlobID, f); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || e.request.Stream != "" {
		return err
	}
	return e.eachStoredBlob(o, func(b api.Blob) error {
		if !saved.add(b.BlobID) {
			return nil
		}
		return save(b.BlobID, file{name: "Untitled" + attached.Extension(b.MIMEType)})
	})
}

func (e *Export) readMe(overflowed bool) string {
	report := e.Report()
	var text strings.Builder
	fmt.Fprintf(&text, `This export of pdpp's holds %s, %s and %s.
To bring it back, drop the zip on pdpp's console, or run: pdppctl import FILE.zip

NAME.ndjson               The records of the connection NAME, one on each line
NAME.ndjson.raw/          Each message, event or contact as it came, which other programs open
NAME.ndjson.attachments/  The attachments, under their own names
NAME.ndjson.uploads/      What was uploaded to make the connection, if anything; an import passes over it

Settings and credentials are not exported.
`, count(report.RecordCount, "record"), count(report.OriginalCount, "original"), count(report.AttachmentCount, "attachment"))
	if overflowed {
		fmt.Fprintf(&text, "\nThe folders go on in %q. Unpack it here.\n", exportformat.Overflow)
	}
	if report.Damaged != nil {
		report.Warnings = append(report.Warnings, *report.Damaged)
	}
	for _, warning := range report.Warnings {
		fmt.Fprintf(&text, "\n%s\n", warning.Message)
	}
	for _, id := range report.DamagedAttachments {
		fmt.Fprintf(&text, "\nThe blob %s is damaged on disk, and was left out.\n", id)
	}
	return text.String()
}
