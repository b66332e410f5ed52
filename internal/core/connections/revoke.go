package connections

import (
	"context"
	"encoding/json"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Revoked is what came of revoking one connection.
type Revoked struct {
	ID string
	// Connection is the row afterwards, unless it was not found.
	Connection controldb.Connection
	// Refusal is nil if the connection went from active to revoked.
	Refusal error
	EventID string
}

// Revoke stops a connection's collection and keeps its records. With
// AtProvider it then asks the provider to end the credential, and does so on a
// connection that is already revoked too.
func (s *Service) Revoke(ctx context.Context, c caller.Caller, id string, opts api.RevokeOptions) (api.Revocation, error) {
	revocation, err := s.revoke(ctx, c, id, opts)
	return revocation, s.audit.Refusal(c, OpRevoke, id, err)
}

func (s *Service) revoke(ctx context.Context, c caller.Caller, id string, opts api.RevokeOptions) (api.Revocation, error) {
	if _, err := s.Lookup(c, id); err != nil {
		return api.Revocation{}, err
	}
	if err := checkConfirmation(id, opts.ConfirmID); err != nil {
		return api.Revocation{}, err
	}
	results, err := s.RevokeAll(c, []string{id}, nil)
	if err != nil {
		return api.Revocation{}, err
	}
	result, conn := results[0], results[0].Connection
	retry := opts.AtProvider && api.CodeOf(result.Refusal) == api.CodeConnectionInactive
	if result.Refusal != nil && !retry {
		return api.Revocation{}, result.Refusal
	}
	revocation := api.Revocation{
		ConnectionIDs: IDs(conn), Status: conn.Status, RevokedAt: *conn.RevokedAt,
		RecordCount: s.Holdings(conn).Records(), StoppedRunID: conn.ActiveRunID, AuditEventID: result.EventID,
	}
	if opts.AtProvider {
		revocation.ProviderResult = s.Provider.Revoke(ctx, c, conn)
	}
	return revocation, nil
}

// RevokeAll is the one revoke. It flips the connections and appends an event
// for each in a single transaction, which also, if not nil, joins for every
// result. Refusals are left for the caller to audit. When it returns, their
// runs have ended and nothing more will be written for them.
func (s *Service) RevokeAll(c caller.Caller, ids []string, also func(*controldb.Tx, Revoked) error) ([]Revoked, error) {
	results := make([]Revoked, len(ids))
	unlock := s.gates.lock(ids...)
	err := s.db.Urgent(func(tx *controldb.Tx) (err error) {
		for i, id := range ids {
			if results[i], err = s.flip(tx, c, id); err == nil && also != nil {
				err = also(tx, results[i])
			}
			if err != nil {
				return err
			}
		}
		crashpoint.At("revoke.before_commit")
		return nil
	})
	if err != nil {
		unlock()
		return nil, err
	}
	crashpoint.At("revoke.after_commit")
	// Cancelling under the locks means that a quick reactivate cannot save a run.
	var stopping []<-chan struct{}
	for _, result := range results {
		if runID := result.Connection.ActiveRunID; runID != "" {
			stopping = append(stopping, s.Runs.StopRevoked(c, runID))
		}
	}
	unlock()
	for _, stopped := range stopping {
		<-stopped
	}
	return results, nil
}

func (s *Service) flip(tx *controldb.Tx, c caller.Caller, id string) (Revoked, error) {
	result := Revoked{ID: id}
	if result.Connection, result.Refusal = Find(tx, c, id); result.Refusal == nil {
		if refusal := RevokeRefusal(result.Connection); refusal != nil {
			result.Refusal = refusal
		}
	}
	if result.Refusal == nil {
		conn, now := &result.Connection, tx.Now
		conn.Status, conn.RevokedAt, conn.UpdatedAt = api.StatusRevoked, &now, now
		controldb.Connections.Put(tx, id, *conn)
		result.EventID = audit.New(c, OpRevoke, id).About(*conn).Append(tx)
		return result, runHooks(s.Hooks.Revoked, tx, *conn)
	}
	return result, nil
}

// Reactivate lets a revoked connection collect again. Only an owner's request
// does this; nothing comes back by itself.
func (s *Service) Reactivate(c caller.Caller, id string) (api.Reactivation, error) {
	conn, err := s.Change(c, id, OpReactivate, func(tx *controldb.Tx, conn *controldb.Connection, _ *audit.Event) error {
		if refusal := ReactivateRefusal(*conn); refusal != nil {
			return refusal
		}
		if err := checkScopeStays(tx, conn.ProjectID, conn.AuthConfigID); err != nil {
			return err
		}
		conn.Status, conn.RevokedAt = api.StatusActive, nil
		return runHooks(s.Hooks.Reactivated, tx, *conn)
	})
	return api.Reactivation{ConnectionIDs: IDs(conn), Status: conn.Status, ReactivatedAt: conn.UpdatedAt}, err
}

// ReactivatedSince reports whether an owner has reactivated a connection after a time.
func ReactivatedSince(tx *controldb.Tx, id string, since time.Time) bool {
	for _, entry := range controldb.Audit.Via(tx, controldb.AuditByConnection, controldb.Range{Prefix: controldb.Key(id, ""), Reverse: true}) {
		var event api.AuditEvent
		switch {
		case json.Unmarshal(entry.Event, &event) != nil:
		case event.OccurredAt.Before(since):
			return false
		case event.EventType == OpReactivate.Type && event.Status == audit.Succeeded:
			return true
		}
	}
	return false
}
