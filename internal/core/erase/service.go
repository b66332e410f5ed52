// Package erase erases the records that a query selects, across connections. Like a
// delete it makes one plan, which is the preview and is then applied, and it commits
// once. Every route, form and rule comes through here.
package erase

import (
	"sync"

	"pdpp/internal/base/ids"
	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/rules"
	"pdpp/internal/core/runs"
	"pdpp/internal/core/search"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// The events of erasing. OpCommit is appended for each connection as its records go, and
// OpErase is the receipt, once their keys are destroyed or known to be pending.
var (
	OpErase   = audit.Op{Type: "owner_agent.records.erase", Operation: "erase_records", Resource: "erase_plan"}
	OpCommit  = audit.ConnectionOp("erase_records", "erase_records")
	OpUnblock = audit.ConnectionOp("unblock", "unblock_records")
)

// Scrub returns the changes that take traces of erased records out of a store's documents.
type Scrub func(connectionID string, store *vault.Store) (vault.Docs, error)

// Hooks reach what other packages keep of a connection's records. The daemon lists them.
type Hooks struct {
	// Committed joins the erasure's transaction.
	Committed []connections.Hook
	Scrubs    []Scrub
	// Traces report whether a store has documents that only a connector understands.
	Traces []func(*vault.Store) bool
	// Keyrings returns the paths of the keyrings whose backups hold any of the connections.
	Keyrings func(connectionIDs []string) []string
}

// Service applies the rules. Set Hooks before first use.
type Service struct {
	Hooks Hooks

	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
	grants      *grants.Service
	reads       *reads.Service
	search      *search.Service
	clock       wallclock.Clock
	// salt binds a rule's plan to its query. It is never stored, so a plan's id cannot confirm a guess.
	salt string
	// stalled wakes Finish, and ruled wakes RunRules.
	stalled, ruled *wallclock.Alarm
	// claimed has the keys of the rows of RecordErasures that someone is working on.
	claimed sync.Map
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry, granted *grants.Service, reader *reads.Service, finder *search.Service, clock wallclock.Clock) *Service {
	return &Service{
		Hooks: Hooks{Keyrings: func([]string) []string { return nil }},
		db:    db, connections: conns, registry: connectors, grants: granted, reads: reader, search: finder, clock: clock,
		salt: ids.Secret(), stalled: wallclock.NewAlarm(wallclock.System{}), ruled: wallclock.NewAlarm(clock),
	}
}

// Unblock lets the records that were erased from a connection be collected again.
func (s *Service) Unblock(c caller.Caller, id string) (out api.Unblocking, err error) {
	if _, err := s.connections.Lookup(c, id); err != nil {
		return out, err
	}
	if err := s.connections.AwaitMigration(id); err != nil {
		return out, err
	}
	out.ConnectionID = id
	err = s.connections.Locked(id, func(conn controldb.Connection) error {
		if err := s.db.View(func(tx *controldb.Tx) error { return asError(busyRefusal(tx, conn)) }); err != nil {
			return err
		}
		err := s.connections.Read(id, func(store *vault.Store) error {
			// A checkpoint would keep the next run from reading them again.
			if err := runs.DropCheckpoints(store); err != nil {
				return err
			}
			count, err := store.Unblock()
			out.UnblockedCount = int64(count)
			return err
		})
		if err != nil {
			return err
		}
		return s.db.Urgent(func(tx *controldb.Tx) error {
			event := audit.New(c, OpUnblock, id).About(conn)
			event.Data.RecordCount = &out.UnblockedCount
			out.AuditEventID, out.RuleCount = event.Append(tx), len(rules.Covering(tx, conn))
			return nil
		})
	})
	return out, err
}

// busyRefusal refuses during a run or an ingest, which learns only as it begins what to pass over.
func busyRefusal(tx *controldb.Tx, conn controldb.Connection) *api.Error {
	if conn.ActiveRunID != "" || !connections.Busy(tx, conn) {
		return RunRefusal(connections.View{Connection: conn})
	}
	refusal := api.Errorf(api.CodeRunActive, "Connection %s is receiving records, so nothing was changed.", conn.ID).Next("Try again when that has ended.")
	refusal.ConnectionID = conn.ID
	return refusal
}

// RunRefusal says why nothing can be erased from a connection or unblocked, if it has a run in progress.
func RunRefusal(conn connections.View) *api.Error {
	if conn.ActiveRunID == "" {
		return nil
	}
	refusal := api.Errorf(api.CodeRunActive, "Connection %s has a run in progress, so nothing was changed; cancel it or let it finish.", conn.ID).
		Next("pdppctl runs cancel %s", conn.ActiveRunID)
	refusal.ConnectionID, refusal.RunID = conn.ID, conn.ActiveRunID
	return refusal
}

// asError keeps a nil refusal from becoming an error that is not nil.
func asError(refusal *api.Error) error {
	if refusal == nil {
		return nil
	}
	return refusal
}
