// Package connections holds the rules of a connection's life. Revoke and
// Delete each exist here once; every route, form and job calls them.
package connections

import (
	"context"
	"errors"
	"sync"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// The events of a connection's life.
var (
	OpCreate      = audit.ConnectionOp("create", "create_connection")
	OpRename      = audit.ConnectionOp("rename", "rename_connection")
	OpReconfigure = audit.ConnectionOp("configure", "configure_connection")
	OpRevoke      = audit.ConnectionOp("revoke", "revoke")
	OpReactivate  = audit.ConnectionOp("reactivate", "reactivate")
	OpAdopt       = audit.ConnectionOp("adopt", "adopt")
	OpCompact     = audit.ConnectionOp("compact", "compact")
	OpDropDamaged = audit.ConnectionOp("compact", "drop_damaged")
	OpDelete      = audit.ConnectionOp("delete", "delete")
)

// Service applies the rules. Set its exported fields before first use.
type Service struct {
	// Runs stops a revoked connection's run.
	Runs RunStopper
	// Provider reaches whoever issued a connection's credential.
	Provider Provider
	// Backups reaches the archives that hold a connection.
	Backups Backups
	Hooks   Hooks
	// Home is closed to every setting.
	Home home.Dir

	db       *controldb.DB
	stores   *vault.Pool
	registry *registry.Registry
	audit    *audit.Log
	key      *seal.Key
	gates    gates
	// defaults keeps two first ingests from making two default accounts.
	defaults sync.Mutex
	// untidy wakes KeepTidy.
	untidy  chan struct{}
	pending pendingKeys
	lacks   lackCounts
}

// RunStopper stops runs.
type RunStopper interface {
	// StopRevoked cancels a run at once. The channel closes when it has ended.
	StopRevoked(c caller.Caller, runID string) <-chan struct{}
}

// Provider ends credentials where they were issued.
type Provider interface {
	// Standing returns nil if the connection holds no credential.
	Standing(conn controldb.Connection) (*api.CredentialStanding, error)
	// Revoke asks the provider to end a revoked connection's credential, and
	// records the outcome. It is called with no lock held.
	Revoke(ctx context.Context, c caller.Caller, conn controldb.Connection) api.ProviderResult
}

// Backups knows of the copies of a connection in archives.
type Backups interface {
	// Copies counts the plain backups and the keyrings that hold it.
	Copies(conn controldb.Connection) api.Copies
	// Erase overwrites a deleted connection's key in the keyrings, and counts those reached and missed.
	Erase(id string) (updated, pending int)
}

type noBackups struct{}

func (noBackups) Copies(controldb.Connection) api.Copies { return api.Copies{} }
func (noBackups) Erase(string) (updated, pending int)    { return 0, 0 }

// Hook joins the transaction of a change to a connection.
type Hook func(tx *controldb.Tx, conn controldb.Connection) error

// ChangeHook is told of new counts, once per ingest or run, with the old ones.
type ChangeHook func(tx *controldb.Tx, conn controldb.Connection, before controldb.Holdings) error

// PlanHook adds to the plan of a delete.
type PlanHook func(tx *controldb.Tx, conn controldb.Connection, plan *api.DeletePreview) error

// Hooks lets the packages above this one keep their rows in step. The daemon
// lists them, in hooks.go.
type Hooks struct {
	Changed     []ChangeHook
	Revoked     []Hook
	Reactivated []Hook
	Planned     []PlanHook
	// Copied is told of a connection that came whole out of a backup.
	Copied []Hook
	// Cascade changes the rows that depend on a deleted connection, and needs no running service.
	Cascade []Hook
	Deleted []Hook
}

func runHooks(hooks []Hook, tx *controldb.Tx, conn controldb.Connection) error {
	for _, hook := range hooks {
		if err := hook(tx, conn); err != nil {
			return err
		}
	}
	return nil
}

// New returns the service.
func New(db *controldb.DB, stores *vault.Pool, connectors *registry.Registry, log *audit.Log, key *seal.Key) *Service {
	return &Service{
		Provider: noProvider{}, Backups: noBackups{},
		db: db, stores: stores, registry: connectors, audit: log, key: key,
		untidy: make(chan struct{}, 1), pending: pendingKeys{ids: map[string]bool{}, added: make(chan struct{}, 1)},
	}
}

type noProvider struct{}

func (noProvider) Standing(controldb.Connection) (*api.CredentialStanding, error) { return nil, nil }

func (noProvider) Revoke(context.Context, caller.Caller, controldb.Connection) api.ProviderResult {
	return api.ProviderResult{ProviderOutcome: api.ProviderUnsupported}
}

// Find returns a connection that c may see. Another org's, or another
// project's, is not found, exactly like one that never existed.
func Find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Connection, error) {
	conn, ok := controldb.Connections.Get(tx, id)
	if !ok || !c.Sees(conn.OrgID, conn.ProjectID) {
		return controldb.Connection{}, NotFound(id)
	}
	return conn, nil
}

// Lookup is Find in a transaction of its own.
func (s *Service) Lookup(c caller.Caller, id string) (controldb.Connection, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Connection, error) { return Find(tx, c, id) })
}

func (s *Service) row(id string) (controldb.Connection, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Connection, error) {
		conn, ok := controldb.Connections.Get(tx, id)
		if !ok {
			return conn, NotFound(id)
		}
		return conn, nil
	})
}

// NotFound is the refusal of a connection id.
func NotFound(id string) *api.Error {
	return api.Errorf(api.CodeConnectionNotFound, "There is no connection %s.", ids.Mention(id)).Next("pdppctl connections list")
}

// Read lends a connection's store to fn, for reading. The caller has checked
// that it may. fn must not wait on a client.
func (s *Service) Read(id string, fn func(*vault.Store) error) error {
	err := s.stores.Use(id, fn)
	if errors.Is(err, vault.ErrErased) {
		return NotFound(id)
	}
	if code := api.CodeOf(err); code == api.CodeStoreCorrupt || code == api.CodeStoreKeyMissing {
		// A store that has just been deleted looks like one that has gone missing.
		if _, gone := s.row(id); gone != nil {
			return gone
		}
	}
	return err
}

// Collect lends a connection's store to fn for writing what was collected. It
// holds the connection's write lock and refuses a revoked connection, which is
// why nothing is written after a revoke has answered.
func (s *Service) Collect(id string, fn func(*vault.Store) error) error {
	if err := s.AwaitMigration(id); err != nil {
		return err
	}
	return s.Locked(id, func(conn controldb.Connection) error {
		if refusal := InactiveRefusal(conn); refusal != nil {
			return refusal
		}
		return s.Read(id, fn)
	})
}

// AwaitMigration returns once a store can be written. A writer calls it before
// taking the write lock, so that no revoke or delete waits for a migration.
func (s *Service) AwaitMigration(id string) error {
	if summary, open := s.stores.Peek(id); open && !summary.Unsealed {
		return nil
	}
	return s.Read(id, func(store *vault.Store) error { return store.Migrate(context.Background()) })
}

// Locked runs fn under the connection's write lock, whatever its status. No
// revoke or delete of it can commit meanwhile. fn must not wait on the network.
func (s *Service) Locked(id string, fn func(controldb.Connection) error) error {
	defer s.gates.lock(id)()
	conn, err := s.row(id)
	if err != nil {
		return err
	}
	return fn(conn)
}

// LockAll takes the write locks of several connections.
func (s *Service) LockAll(ids []string) (unlock func()) { return s.gates.lock(ids...) }

// Dir returns a connection's directory.
func (s *Service) Dir(id string) string { return s.stores.Dir(id) }

// Change applies fn to a connection's row and appends op's event, in one
// transaction under the connection's write lock.
func (s *Service) Change(c caller.Caller, id string, op audit.Op, fn func(*controldb.Tx, *controldb.Connection, *audit.Event) error) (conn controldb.Connection, err error) {
	defer s.gates.lock(id)()
	err = s.db.Update(func(tx *controldb.Tx) (err error) {
		if conn, err = Find(tx, c, id); err != nil {
			return err
		}
		event := audit.New(c, op, id)
		conn.UpdatedAt = tx.Now
		if err := fn(tx, &conn, event); err != nil {
			return err
		}
		controldb.Connections.Put(tx, id, conn)
		event.About(conn).Append(tx)
		return nil
	})
	return conn, err
}
