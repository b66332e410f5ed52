// Package exports writes records out, in formats that other programs read.
package exports

import (
	"cmp"
	"context"
	"io"
	"strings"

	"pdpp/internal/base/filename"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/search"
	"pdpp/internal/domain/exportformat"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpExport is the event of an export. One of several connections has an event for each.
var OpExport = audit.ConnectionOp("export", "export")

// Converter turns one of Outlook's messages into a standard one.
type Converter func(original *io.SectionReader) (io.Reader, error)

// Service writes records out.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	search      *search.Service
	convert     Converter
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, searcher *search.Service, convert Converter) *Service {
	return &Service{db: db, connections: conns, search: searcher, convert: convert}
}

// Export is an export that has been checked, and not yet written.
type Export struct {
	Format exportformat.Format
	// DataVersion is a whole connection's version before anything is read. If it is
	// still the same afterwards, the export is an exact copy.
	DataVersion string

	service *Service
	ctx     context.Context
	caller  caller.Caller
	request api.ExportRequest
	// selection is nil for a whole connection.
	selection *search.Selection
	// origins and sources have all that is selected, and taken what the format has a place for.
	origins        []*origin
	sources, taken []*source
	// counting means that the report needs a census, which takes a look into every record.
	counting bool
	report   api.ExportReport
	// damaged and absent hold the ids of the blobs that could not be written.
	damaged, absent map[string]bool
	// passedOver counts the attachments that the query's filename: does not match.
	passedOver int64
	buffer     []byte
	index      fieldIndex
}

// Export checks a request and audits it, before any record leaves.
func (s *Service) Export(ctx context.Context, c caller.Caller, req api.ExportRequest) (*Export, error) {
	e, err := s.gather(ctx, c, req)
	if err != nil {
		return nil, err
	}
	var known bool
	e.Format, known = exportformat.Named(cmp.Or(req.Format, exportformat.NDJSON))
	if !known {
		return nil, api.Invalid("format", "The format must be one of %s.", strings.Join(exportformat.Names(), ", "))
	}
	if req.WithBlobs && !req.Multipart {
		return nil, api.Invalid("with_blobs", "Only a multipart export has room for blobs; ask for that, or for the format zip.")
	}
	if e.taken, err = e.takenBy(e.Format); err != nil {
		return nil, err
	}
	e.counting = e.Format.Kind != ""
	// Urgent, because exporting to another disk is how to leave a full one.
	return e, s.db.Urgent(func(tx *controldb.Tx) error {
		for _, o := range e.origins {
			if taken := o.among(e.taken); len(taken) > 0 {
				event := audit.New(c, OpExport, o.ID).About(o.Connection)
				event.StreamID, event.Data.RecordCount = req.Stream, new(recordsIn(taken))
				event.Append(tx)
			}
		}
		return nil
	})
}

// RecordCount is how many records have been written.
func (e *Export) RecordCount() int64 { return e.report.RecordCount }

// FileName is what a download of the export is called.
func (e *Export) FileName() string {
	extension := cmp.Or(cmp.Or(e.Format.Extensions...), " ("+e.Format.Name+").zip")
	switch {
	case e.selection != nil:
		return "Search results" + extension
	case e.Format.HasFolders():
		return e.origins[0].ID + extension
	}
	return filename.Safe(e.origins[0].DisplayName, e.origins[0].ID) + extension
}

// Write writes the export as one file, which for a folder is a zip of it.
// Records come in the order in which they were stored.
func (e *Export) Write(w io.Writer) error {
	switch e.Format.Name {
	case exportformat.NDJSON:
		return e.writeLines(w, e.taken)
	case exportformat.CSV:
		return e.writeCSV(w)
	case exportformat.Mbox:
		return e.writeMbox(w)
	case exportformat.ICS:
		return e.writeCalendars(w)
	case exportformat.VCF:
		return e.writeCards(w)
	case exportformat.Zip:
		return e.writeEverything(newArchive(w))
	}
	zipped := newArchive(w)
	if err := e.writeFolder(zipped); err != nil {
		return err
	}
	return zipped.close()
}

// WriteParts writes the export a file at a time, and then its report.
func (e *Export) WriteParts(out *Parts) error {
	var err error
	if e.Format.IsFolder() {
		err = e.writeFolder(out)
	} else {
		err = out.add(file{write: e.Write})
	}
	for _, o := range e.origins {
		if err == nil && e.Format.HasFolders() && e.request.WithBlobs {
			err = e.writeBlobsByID(out, o)
		}
	}
	if err != nil {
		return err
	}
	return out.close(e.Report())
}

func (e *Export) writeFolder(to folder) error {
	if e.Format.Name == exportformat.EML {
		return e.writeMessageFiles(to)
	}
	return e.writeAttachments(to)
}
