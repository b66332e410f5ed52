package reads

import (
	"log/slog"
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The operations of reading. Rejected reads are recorded under [Refused].
var (
	OpQuery  = readOp("query_records")
	OpGet    = readOp("get_record")
	OpSearch = readOp("search")
	OpBlob   = readOp("get_blob")
)

func readOp(operation string) audit.Op {
	return audit.Op{Type: "disclosure.served", Operation: operation, Resource: "stream"}
}

// Refused returns the Op under which the refusal of a read is recorded.
func Refused(op audit.Op) audit.Op {
	op.Type = "query.rejected"
	return op
}

// Disclosure counts what an answer holds, by connection and stream.
type Disclosure struct{ parts []disclosed }

type disclosed struct {
	connectionID, stream string
	records              int64
}

// Add counts records of a stream.
func (d *Disclosure) Add(connectionID, stream string, records int64) {
	i := slices.IndexFunc(d.parts, func(p disclosed) bool { return p.connectionID == connectionID && p.stream == stream })
	if i < 0 {
		i, d.parts = len(d.parts), append(d.parts, disclosed{connectionID: connectionID, stream: stream})
	}
	d.parts[i].records += records
}

// Disclose audits an answer, which may be sent only if it returns nil. An empty
// answer is recorded under stream. The grant is checked again in the event's
// transaction, so a read that a revoke overtakes gives nothing. An owner's read
// goes ahead even if the disk cannot take the event.
func (s *Service) Disclose(c caller.Caller, op audit.Op, stream string, d Disclosure) error {
	if len(d.parts) == 0 {
		d.Add("", stream, 0)
	}
	err := s.db.Update(func(tx *controldb.Tx) (err error) {
		for _, part := range d.parts {
			if c.Kind == caller.Client {
				if c.GrantID, err = grants.NoteRead(tx, c, part.connectionID, part.stream); err != nil {
					return err
				}
			}
			event := audit.New(c, op, part.stream)
			event.StreamID, event.Data.RecordCount, event.Data.ConnectionID = part.stream, &part.records, part.connectionID
			if conn, ok := controldb.Connections.Get(tx, part.connectionID); ok {
				event.About(conn)
			}
			event.Append(tx)
		}
		return nil
	})
	if err != nil && c.Kind != caller.Client {
		slog.Error("an owner's read could not be audited", "request_id", c.RequestID, "error", err)
		return nil
	}
	return err
}

// DiscloseRecords is Disclose for an answer that is just these records.
func (s *Service) DiscloseRecords(c caller.Caller, op audit.Op, stream string, records ...api.Record) error {
	var d Disclosure
	for _, record := range records {
		d.Add(record.ConnectionID, record.Stream, 1)
	}
	return s.Disclose(c, op, stream, d)
}

// OpAggregate is the reading of figures about records.
var OpAggregate = readOp("aggregate")
