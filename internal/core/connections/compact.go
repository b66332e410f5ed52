package connections

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Compact rewrites a connection's store under a fresh key, and destroys the old
// key and with it whatever had been deleted or replaced. Reads and writes go on.
func (s *Service) Compact(ctx context.Context, c caller.Caller, id string) (out api.Compaction, err error) {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return out, err
	}
	out.ConnectionIDs, out.SizeBytesBefore = IDs(conn), s.stores.Size(id)
	err = s.Read(id, func(store *vault.Store) error {
		loss, err := store.Rewrite(ctx)
		out.RecordCount, out.Warnings = holdingsOf(store.Summary()).Records(), loss.Warnings(id)
		return err
	})
	if err != nil {
		return out, err
	}
	out.SizeBytes = s.stores.Size(id)
	out.AuditEventID, err = s.recordRewrite(c, conn, "")
	return out, audit.Recorded(err)
}

func (s *Service) recordRewrite(c caller.Caller, conn controldb.Connection, reason string) (eventID string, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		event := audit.New(c, OpCompact, conn.ID).About(conn)
		event.Data.Reason = reason
		eventID = event.Append(tx)
		return nil
	})
	return eventID, err
}

const (
	// tidyDelay lets a few deletes in a row share one rewrite.
	tidyDelay = 3 * time.Second
	// After a round of rewrites the daemon rests tidyRest times as long as that took, up to longestRest.
	tidyRest    = 4
	longestRest = 5 * time.Minute
	// tidyRetry is the wait after a rewrite has failed, as for lack of room.
	tidyRetry = time.Minute
)

func (s *Service) wakeTidying() {
	select {
	case s.untidy <- struct{}{}:
	default:
	}
}

// KeepTidy rewrites, one at a time, the stores that need it: those of format 1,
// those from which an owner has deleted a record, and those over half dead.
func (s *Service) KeepTidy(ctx context.Context) {
	for {
		began := time.Now()
		failed := s.tidyAll(ctx)
		rest := max(tidyDelay, min(tidyRest*time.Since(began), longestRest))
		var retry <-chan time.Time
		if failed {
			retry = time.After(tidyRetry)
		}
		select {
		case <-s.untidy:
		case <-retry:
		case <-ctx.Done():
			return
		}
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return
		}
	}
}

func (s *Service) tidyAll(ctx context.Context) (failed bool) {
	_, interrupted, _ := s.stores.KeyIDs()
	due, err := controldb.Query(s.db, func(tx *controldb.Tx) (due []controldb.Connection, _ error) {
		for id, conn := range controldb.Connections.All(tx) {
			if !conn.Holdings.Tidy || slices.Contains(interrupted, id) {
				due = append(due, conn)
			}
		}
		return due, nil
	})
	failed = err != nil
	for _, conn := range due {
		err := s.tidy(ctx, conn)
		if ctx.Err() != nil {
			break
		}
		if code := api.CodeOf(err); err != nil && code != api.CodeConnectionNotFound {
			slog.Warn("a store could not be rewritten, and stays as it is", "connection_id", conn.ID, "error", err)
			failed = failed || code == api.CodeStorageFull || code == api.CodeStorageFailed
		}
	}
	return failed
}

func (s *Service) tidy(ctx context.Context, conn controldb.Connection) error {
	var before, after vault.Summary
	err := s.Read(conn.ID, func(store *vault.Store) (err error) {
		switch before = store.Summary(); {
		case before.Unsealed:
			slog.Info("converting a store to the sealed format", "connection_id", conn.ID)
			err = store.Migrate(ctx)
		case before.NeedsRewrite():
			_, err = store.Rewrite(ctx)
		default:
			err = store.FinishRewrite(ctx)
		}
		after = store.Summary()
		return err
	})
	if err == nil && before.Forgotten {
		_, err = s.recordRewrite(caller.Daemon("compactor", conn.OrgID), conn, "record_deleted")
	}
	if err != nil || after.NeedsRewrite() {
		return err
	}
	return s.db.Update(func(tx *controldb.Tx) error {
		// A row that is ahead speaks of a later write, and one that is behind is about to be settled.
		if row, ok := controldb.Connections.Get(tx, conn.ID); ok && row.Holdings.Version == after.Version {
			row.Holdings.Tidy = true
			controldb.Connections.Put(tx, row.ID, row)
		}
		return nil
	})
}
