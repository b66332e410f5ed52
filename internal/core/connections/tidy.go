package connections

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

const (
	// tidyDelay lets a few deletes in a row share one rewrite.
	tidyDelay = 3 * time.Second
	// After a round of rewrites the daemon rests tidyRest times as long as that took, up to longestRest.
	tidyRest    = 4
	longestRest = 5 * time.Minute
	// A rewrite that has failed is tried again after tidyDelay, and then half as often each time, down to this.
	longestRetry = time.Hour
)

func (s *Service) wakeTidying() {
	select {
	case s.untidy <- struct{}{}:
	default:
	}
}

// tidier is the state of KeepTidy.
type tidier struct {
	*Service
	working sync.WaitGroup

	mu sync.Mutex
	// underWay holds the connections whose rewrite has begun and not ended.
	underWay map[string]bool
	setbacks map[string]setback
}

// setback is a connection's last failed rewrite.
type setback struct {
	code  api.Code
	wait  time.Duration
	retry time.Time
}

// KeepTidy rewrites, one at a time, the stores that need it: those of format 1,
// those from which an owner has deleted a record, and those over half dead.
// It also finishes the indexing that a stop or a restore left undone.
func (s *Service) KeepTidy(ctx context.Context) {
	t := &tidier{Service: s, underWay: map[string]bool{}, setbacks: map[string]setback{}}
	defer t.working.Wait()
	for {
		began := time.Now()
		t.tidyAll(ctx)
		rest := max(tidyDelay, min(tidyRest*time.Since(began), longestRest))
		select {
		case <-s.untidy:
		case <-t.nextRetry():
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

// nextRetry returns nil if nothing waits to be tried again.
func (t *tidier) nextRetry() <-chan time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.setbacks) == 0 {
		return nil
	}
	soonest := slices.MinFunc(slices.Collect(maps.Values(t.setbacks)), func(a, b setback) int { return a.retry.Compare(b.retry) })
	return time.After(time.Until(soonest.retry))
}

func (t *tidier) tidyAll(ctx context.Context) {
	interrupted := t.Keys().Rewriting()
	due := map[string]controldb.Connection{}
	_ = t.db.View(func(tx *controldb.Tx) error { // a damaged control store is the doctor's to report
		for id, conn := range controldb.Connections.All(tx) {
			if !conn.Holdings.Tidy || slices.Contains(interrupted, id) {
				due[id] = conn
			}
		}
		return nil
	})
	t.mu.Lock()
	maps.DeleteFunc(t.setbacks, func(id string, _ setback) bool { return due[id].ID == "" })
	t.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(due)) {
		if ctx.Err() == nil && t.begin(id) {
			t.awaitCopy(ctx, due[id])
		}
	}
}

func (t *tidier) begin(id string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.underWay[id] || time.Now().Before(t.setbacks[id].retry) {
		return false
	}
	t.underWay[id] = true
	return true
}

// awaitCopy tidies a store, and returns once that is done or only waits for the
// readers of the old files. A reader that stalls must not hold up the other stores.
func (t *tidier) awaitCopy(ctx context.Context, conn controldb.Connection) {
	const lookEvery = 500 * time.Millisecond
	done := make(chan struct{})
	t.working.Go(func() {
		defer close(done)
		err := t.tidy(ctx, conn)
		if ctx.Err() == nil {
			t.end(conn, err)
		}
	})
	for {
		select {
		case <-done:
			return
		case <-time.After(lookEvery):
		}
		if summary, _ := t.stores.Peek(conn.ID); summary.Unfinished {
			return
		}
	}
}

// end notes a failure. Each cause is logged and audited once, however often it recurs.
func (t *tidier) end(conn controldb.Connection, err error) {
	code := api.CodeOf(err)
	t.mu.Lock()
	last := t.setbacks[conn.ID]
	delete(t.underWay, conn.ID)
	delete(t.setbacks, conn.ID)
	failed := err != nil && code != api.CodeConnectionNotFound
	if failed {
		wait := min(max(2*last.wait, tidyDelay), longestRetry)
		if code == api.CodeStoreKeyMissing || code == api.CodeInvalidState {
			wait = tidyDelay // these are found before anything is copied
		}
		t.setbacks[conn.ID] = setback{code, wait, time.Now().Add(wait)}
	}
	t.mu.Unlock()
	if !failed || code == last.code {
		return
	}
	if errors.Is(err, vault.ErrUnreadable) {
		// The error names a record, which the log must not.
		slog.Warn("a store could not be rewritten, since part of it cannot be read; it keeps its key, and pdppctl doctor says more", "connection_id", conn.ID)
		_, _ = t.record(audit.New(caller.Daemon("compactor", conn.OrgID), OpCompact, conn.ID).About(conn).Fail(code))
		return
	}
	slog.Warn("a store could not be rewritten, and stays as it is", "connection_id", conn.ID, "error", err)
}

func (t *tidier) tidy(ctx context.Context, conn controldb.Connection) error {
	var before recordlog.Summary
	err := t.Read(conn.ID, func(store *vault.Store) (err error) {
		switch before = store.Summary(); {
		case before.Unsealed:
			slog.Info("converting a store to the sealed format", "connection_id", conn.ID)
			err = store.Migrate(ctx)
		case before.NeedsRewrite():
			err = store.RewriteIfDue(ctx)
		default:
			err = store.FinishRewrite(ctx)
		}
		// Waiting for an import to end would hold up the other stores.
		if err == nil && store.Summary().Unindexed && !store.Indexing() {
			err = store.Index(ctx)
		}
		return err
	})
	if err == nil && before.PurgeDue {
		event := audit.New(caller.Daemon("compactor", conn.OrgID), OpCompact, conn.ID).About(conn)
		event.Data.Reason = "record_deleted"
		_, err = t.record(event)
	}
	return cmp.Or(err, t.recountRewritten(conn.ID))
}
