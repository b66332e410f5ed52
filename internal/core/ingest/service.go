package ingest

import (
	"log/slog"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of writing to a connection.
var (
	OpIngest = audit.Op{Type: "mutation.completed", Operation: "ingest", Resource: audit.ResourceConnection}
	OpDelete = audit.Op{Type: "mutation.completed", Operation: "delete_record", Resource: audit.ResourceConnection}
	OpUpload = audit.Op{Type: "mutation.completed", Operation: "upload_blob", Resource: audit.ResourceConnection}
)

// Rejected returns the Op under which the refusal of a mutation is recorded.
func Rejected(op audit.Op) audit.Op {
	op.Type = "mutation.rejected"
	return op
}

// Service applies the rules.
type Service struct {
	// Screens is set before first use.
	Screens Screens

	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry) *Service {
	return &Service{Screens: NoScreens{}, db: db, connections: conns, registry: connectors}
}

// tally is what a write did.
type tally struct {
	accepted, rejected int64
	// screen is nil unless the write stores records.
	screen *Screen
}

// write runs fn, which changes a connection's store, between two control
// transactions: one that says it has begun, and one that settles the counts and
// appends its event. Recover supplies the second after a crash.
func (s *Service) write(c caller.Caller, op audit.Op, connectionID, stream string, fn func(*tally) error) error {
	if err := s.connections.AwaitMigration(connectionID); err != nil {
		return err
	}
	pending := controldb.PendingWrite{Caller: c, ConnectionID: connectionID, Stream: stream, Operation: op.Operation}
	var key string
	err := s.db.Update(func(tx *controldb.Tx) error {
		key = controldb.SeqKey(controldb.PendingWrites.NextSeq(tx))
		controldb.PendingWrites.Put(tx, key, pending)
		return nil
	})
	if err != nil {
		return err
	}
	crashpoint.At("ingest.after_begin")
	var done tally
	endWriting := s.connections.BeginWriting(connectionID)
	if op == OpIngest {
		done.screen, err = s.Screens.Screen(connectionID)
	}
	if err == nil {
		err = fn(&done)
	}
	endWriting()
	crashpoint.At("ingest.before_settle")
	event := audit.New(c, op, connectionID)
	if err != nil {
		event = audit.New(c, Rejected(op), connectionID).Fail(api.CodeOf(err))
	}
	event.Data.RecordCount, event.Data.RejectedCount = &done.accepted, done.rejected
	if unsettled := s.settle(key, pending, event, done.screen); unsettled != nil {
		// The records are durable all the same, so the caller is told the truth about them.
		slog.Error("a write stays unsettled until the disk allows", "connection_id", connectionID, "error", unsettled)
		s.db.Retry(func() error { return s.settle(key, pending, event, done.screen) })
	}
	crashpoint.At("ingest.after_settle")
	return audit.Recorded(err)
}

func (s *Service) settle(key string, pending controldb.PendingWrite, event *audit.Event, screen *Screen) error {
	holdings := s.connections.Recount(pending.ConnectionID)
	return s.db.Urgent(func(tx *controldb.Tx) error {
		conn, found, err := s.connections.Settle(tx, pending.ConnectionID, holdings)
		if found {
			event.About(conn)
		}
		event.StreamID = pending.Stream
		event.Append(tx)
		s.Screens.Count(tx, pending.ConnectionID, screen.ByRule())
		controldb.PendingWrites.Delete(tx, key)
		return err
	})
}

// Recover settles the writes that a crash interrupted. None of them was
// acknowledged; whatever part of each was stored is kept, and counted.
func (s *Service) Recover() error {
	interrupted := map[string]controldb.PendingWrite{}
	err := s.db.View(func(tx *controldb.Tx) error {
		for key, pending := range controldb.PendingWrites.All(tx) {
			interrupted[key] = pending
		}
		return nil
	})
	for key, pending := range interrupted {
		s.connections.DiscardUploads(pending.ConnectionID)
		op := audit.Op{Type: "mutation.interrupted", Operation: pending.Operation, Resource: audit.ResourceConnection}
		if err := s.settle(key, pending, audit.New(pending.Caller, op, pending.ConnectionID).Fail(api.CodeUnreachable), nil); err != nil {
			return err
		}
	}
	return err
}
