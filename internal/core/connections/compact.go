package connections

import (
	"cmp"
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
	var after controldb.Holdings
	err = s.Read(id, func(store *vault.Store) error {
		loss, err := store.Rewrite(ctx)
		if err == nil && conn.ActiveRunID == "" {
			_ = store.Index(ctx) // so that the size is the lasting one; KeepTidy tries again
		}
		after = holdingsOf(store.Summary())
		out.RecordCount, out.Warnings = after.Records(), loss.Warnings(id)
		return err
	})
	if err != nil {
		return out, err
	}
	out.SizeBytes = s.stores.Size(id)
	out.AuditEventID, err = s.recordRewrite(c, conn, "")
	return out, audit.Recorded(cmp.Or(err, s.recountRewritten(id, after)))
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
// It also finishes the indexing that a stop or a restore left undone.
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
		// Waiting for an import to end would hold up the other stores.
		if err == nil && store.Summary().Unindexed && !store.Indexing() {
			err = store.Index(ctx)
		}
		after = store.Summary()
		return err
	})
	if err == nil && before.Forgotten {
		_, err = s.recordRewrite(caller.Daemon("compactor", conn.OrgID), conn, "record_deleted")
	}
	if err != nil {
		return err
	}
	return s.recountRewritten(conn.ID, holdingsOf(after))
}

// recountRewritten takes over a store's counts, which a rewrite changes if it met damage.
func (s *Service) recountRewritten(id string, holdings controldb.Holdings) error {
	if !holdings.Tidy {
		s.wakeTidying()
	}
	// A row that is ahead speaks of a later write, and one that is behind is about to be settled.
	stale := func(row controldb.Connection) bool {
		return row.Holdings.Version == holdings.Version && (row.Holdings.Tidy != holdings.Tidy || row.Holdings.Bytes != holdings.Bytes || row.Holdings.Records() != holdings.Records())
	}
	if row, err := s.row(id); err != nil || !stale(row) {
		return err
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		if row, ok := controldb.Connections.Get(tx, id); ok && stale(row) {
			row.Holdings = holdings
			controldb.Connections.Put(tx, id, row)
		}
		return nil
	})
}
