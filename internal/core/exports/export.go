// Package exports writes records out, in formats that other programs read.
package exports

import (
	"io"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// OpExport is the event of an export.
var OpExport = audit.ConnectionOp("export", "export")

// The formats of an export.
const (
	FormatNDJSON = "ndjson"
	FormatCSV    = "csv"
)

// Service writes records out.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service) *Service {
	return &Service{db: db, connections: conns}
}

// Export is an export that has been checked, and not yet written.
type Export struct {
	Format string
	// DataVersion is the store's version before anything is read. If it is
	// still the same afterwards, the export is an exact copy.
	DataVersion string

	service     *Service
	view        connections.View
	streams     []string
	skipDamaged bool
	// lost holds, by stream, what the last walk of it could not read.
	lost map[string]vault.Loss
}

// Export checks a request and audits it, before any record leaves.
func (s *Service) Export(c caller.Caller, connectionID string, opts api.ExportOptions) (*Export, error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return nil, err
	}
	export := &Export{Format: opts.Format, service: s, view: view, skipDamaged: opts.SkipDamaged, lost: map[string]vault.Loss{}}
	if export.streams, err = reads.ChosenStreams(view.Connector, opts.Stream); err != nil {
		return nil, err
	}
	if err := export.checkFormat(); err != nil {
		return nil, err
	}
	var count int64
	err = s.connections.Read(connectionID, func(store *vault.Store) error {
		summary := store.Summary()
		export.DataVersion = connections.DataVersion(summary.Version)
		for _, stream := range export.streams {
			count += summary.Streams[stream].Records
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	// Urgent, because exporting to another disk is how to leave a full one.
	return export, s.db.Urgent(func(tx *controldb.Tx) error {
		event := audit.New(c, OpExport, connectionID).About(view.Connection)
		event.StreamID, event.Data.RecordCount = opts.Stream, &count
		event.Append(tx)
		return nil
	})
}

func (e *Export) checkFormat() error {
	switch e.Format {
	case "", FormatNDJSON:
		e.Format = FormatNDJSON
	case FormatCSV:
		filled := slices.DeleteFunc(slices.Clone(e.streams), func(name string) bool { return e.view.Holdings.Stream(name).Records == 0 })
		if len(filled) > 1 {
			return api.Invalid("stream", "A CSV file holds one stream, and this connection has %v.", filled).Next("Choose one with --stream.")
		}
		e.streams = append(filled, e.streams...)[:1]
	default:
		return api.Invalid("format", "The format must be %s or %s.", FormatNDJSON, FormatCSV)
	}
	return nil
}

// Write writes the records in the order in which they were stored, and returns
// how many there were.
func (e *Export) Write(w io.Writer) (count int64, err error) {
	if e.Format == FormatCSV {
		return e.writeCSV(w)
	}
	var line []byte
	for _, stream := range e.streams {
		err := e.walk(stream, func(entry recordlog.Entry) error {
			line = appendLine(line[:0], stream, entry)
			count++
			_, err := w.Write(line)
			return err
		})
		if err != nil {
			return count, err
		}
	}
	return count, nil
}

// appendLine writes what an ingest reads, with the data exactly as stored.
func appendLine(line []byte, stream string, entry recordlog.Entry) []byte {
	line = gjson.AppendJSONString(append(line, `{"stream":`...), stream)
	line = gjson.AppendJSONString(append(line, `,"key":`...), entry.Key)
	line = entry.EmittedAt.AppendFormat(append(line, `,"emitted_at":"`...), time.RFC3339Nano)
	line = append(append(line, `","data":`...), entry.Data...)
	return append(line, "}\n"...)
}

// Warnings names the damaged records that Write left out.
func (e *Export) Warnings() []api.Warning {
	var all vault.Loss
	for _, stream := range e.streams {
		all.Records, all.Named = all.Records+e.lost[stream].Records, append(all.Named, e.lost[stream].Named...)
	}
	return all.Warnings(e.view.ID)
}
