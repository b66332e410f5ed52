package erase

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// job takes one connection's committed erasure through its two steps: remove, under the
// write lock, and then rewrite. Either can be repeated after a crash or a failure.
type job struct {
	controldb.RecordErasure
	overwritten int64
	// err is why the last step failed.
	err error
}

// pending explains an erasure whose bytes are still there, or returns nil.
func (j *job) pending() *api.Error {
	if j.err == nil {
		return nil
	}
	problem := api.Errorf(api.CodeOf(j.err), "The records of %s are hidden for good, but their bytes are not erased yet. %v", j.ConnectionID, j.err)
	problem.ConnectionID, problem.NextStep = j.ConnectionID, "The daemon keeps trying; pdppctl doctor says what is in its way."
	return problem
}

// remove takes the records out of every read, and out of the store's documents.
func (s *Service) remove(j *job) {
	id := j.ConnectionID
	j.err = s.connections.Stores().Expunge(id, j.Records)
	if j.Uploads {
		size, err := s.connections.EraseUploads(id)
		j.overwritten, j.Uploads = size, err != nil
		if j.err != nil {
			j.err = s.connections.Stores().Expunge(id, j.Records) // a full disk may have room now
		}
		j.err = cmp.Or(j.err, err)
	}
	if j.err == nil {
		j.err = s.connections.Read(id, func(store *vault.Store) error { return s.scrub(id, store) })
	}
	j.Removed = j.err == nil
	holdings := s.connections.Recount(id)
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		if !controldb.RecordErasures.Has(tx, j.Key()) {
			return nil
		}
		controldb.RecordErasures.Put(tx, j.Key(), j.RecordErasure)
		connections.MarkErased(tx, id, tx.Now)
		_, _, err := s.connections.Settle(tx, id, holdings)
		return err
	})
	j.Removed, j.err = j.Removed && err == nil, cmp.Or(j.err, err)
}

func (s *Service) scrub(id string, store *vault.Store) error {
	var changes vault.Docs
	for _, scrub := range s.Hooks.Scrubs {
		more, err := scrub(id, store)
		if err != nil {
			return err
		}
		changes = append(changes, more...)
	}
	return store.SaveOver(changes...)
}

// rewrite destroys the key that sealed the records.
func (s *Service) rewrite(ctx context.Context, j *job) {
	if j.err == nil {
		j.err = s.connections.Purge(ctx, j.ConnectionID)
	}
	if api.CodeOf(j.err) == api.CodeConnectionNotFound || errors.Is(j.err, vault.ErrErased) {
		j.err = nil // a delete has gone further
	}
	crashpoint.At("erase.after_rewrite")
}

// receipt ends the jobs that are done, and notes why the others are not. It returns the event's id.
func (s *Service) receipt(c caller.Caller, planID, ruleID string, jobs []*job) (eventID string) {
	event := audit.New(c, OpErase, planID)
	event.Data.PlanID, event.Data.RuleID, event.Data.RecordCount = planID, ruleID, new(int64)
	for _, j := range jobs {
		*event.Data.RecordCount += j.Count
		event.Data.ConnectionCount++
		if j.err == nil {
			event.Data.DestroyedKeyCount++
		} else {
			event.Data.FailedCount++
			event.Data.Reason = api.OutcomeBytesPending
		}
	}
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		for _, j := range jobs {
			j.record(tx)
		}
		eventID = event.Append(tx)
		return nil
	})
	if err != nil {
		slog.Warn("an erasure's receipt waits for the disk", "plan_id", planID, "error", err)
		return ""
	}
	return eventID
}

func (j *job) record(tx *controldb.Tx) {
	if j.err == nil {
		controldb.RecordErasures.Delete(tx, j.Key())
	} else if controldb.RecordErasures.Has(tx, j.Key()) {
		j.Stalled = api.CodeOf(j.err)
		controldb.RecordErasures.Put(tx, j.Key(), j.RecordErasure)
	}
}

// release leaves what is left of the jobs to Finish.
func (s *Service) release(jobs []*job) {
	for _, j := range jobs {
		s.claimed.Delete(j.Key())
	}
	s.stalled.Ring()
}

// DropPending forgets the erasures of a deleted connection.
func DropPending(tx *controldb.Tx, conn controldb.Connection) error {
	for key := range maps.Collect(controldb.RecordErasures.Scan(tx, controldb.Range{Prefix: controldb.Key(conn.ID, "")})) {
		controldb.RecordErasures.Delete(tx, key)
	}
	return nil
}

func (s *Service) unfinished() ([]controldb.RecordErasure, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (rows []controldb.RecordErasure, _ error) {
		for _, row := range controldb.RecordErasures.All(tx) {
			rows = append(rows, row)
		}
		return rows, nil
	})
}

// Recover hides the records of the erasures that a crash cut short, before any request. Finish does the rest.
func (s *Service) Recover() error {
	rows, err := s.unfinished()
	owed := map[string][]recordlog.RecordSet{}
	for _, row := range rows {
		owed[row.ConnectionID] = append(owed[row.ConnectionID], row.Records)
	}
	// A store must learn of all its erasures at once, since it takes a later one as proof of the earlier.
	for id, sets := range owed {
		_ = s.connections.Stores().Expunge(id, sets...) // remove meets the same failure
	}
	for _, row := range rows {
		if !row.Removed {
			s.remove(&job{RecordErasure: row})
		}
	}
	return err
}

// The waits between two tries at an erasure that has stalled.
const shortestWait, longestWait = time.Second, time.Minute

// Finish completes the erasures that a crash, a full disk or damage has left, until ctx ends.
func (s *Service) Finish(ctx context.Context) {
	for wait := shortestWait; ; wait = min(2*wait, longestWait) {
		until := time.Now().Add(wait)
		if left := s.finishAll(ctx); left == 0 {
			wait, until = shortestWait, time.Now().Add(24*time.Hour)
		}
		if !s.stalled.Wait(ctx, until) {
			return
		}
	}
}

func (s *Service) finishAll(ctx context.Context) (left int) {
	rows, _ := s.unfinished() // a damaged control store is the doctor's to report
	for _, row := range rows {
		if !s.finish(ctx, row) {
			left++
		}
	}
	return left
}

func (s *Service) finish(ctx context.Context, row controldb.RecordErasure) (done bool) {
	var j *job
	var orgID string
	_ = s.connections.Locked(row.ConnectionID, func(conn controldb.Connection) error { // a delete drops the row
		if _, claimed := s.claimed.Load(row.Key()); claimed {
			return nil
		}
		// It is read again, since its request may have ended meanwhile.
		err := s.db.View(func(tx *controldb.Tx) error {
			if current, found := controldb.RecordErasures.Get(tx, row.Key()); found {
				j, orgID = &job{RecordErasure: current}, conn.OrgID
			}
			return nil
		})
		if j != nil && !j.Removed {
			s.remove(j)
		}
		return err
	})
	if j == nil {
		return true
	}
	// KeepTidy tries a damaged store again, and seldom, since each try copies it up to the damage.
	if j.Removed && j.Stalled == api.CodeStoreCorrupt && !s.connections.Purged(j.ConnectionID) {
		return false
	}
	s.rewrite(ctx, j)
	if j.err == nil || ctx.Err() == nil && api.CodeOf(j.err) != j.Stalled {
		s.receipt(caller.Daemon("eraser", orgID), j.PlanID, "", []*job{j})
	}
	return j.err == nil
}
