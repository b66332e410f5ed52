package backup

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/doctor"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	// reachTimeout is how long a keyring on a disk that hangs may hold up a delete.
	reachTimeout = 5 * time.Second
	// retryEvery is how often the daemon looks for a keyring that a delete did not reach.
	retryEvery = time.Second
)

var errSlow = errors.New("it is locked, or its disk does not answer")

// MarkKeyrings joins a delete's transaction, so that a crash only postpones the overwrite.
func MarkKeyrings(tx *controldb.Tx, conn controldb.Connection) error {
	for path, row := range maps.Collect(controldb.Keyrings.All(tx)) {
		if at := slices.Index(row.Holds, conn.ID); at >= 0 {
			row.Holds, row.Pending = slices.Delete(row.Holds, at, at+1), distinct(append(row.Pending, conn.ID))
			controldb.Keyrings.Put(tx, path, row)
		}
	}
	return nil
}

// Copies says which backups hold a connection, and which of them a delete would reach now.
func (s *Service) Copies(conn controldb.Connection) (copies api.Copies) {
	copies.PlainBackupCount, copies.LastPlainBackupAt = s.plainBackupsSince(conn.CreatedAt)
	rows := s.knownKeyrings()
	maps.DeleteFunc(rows, func(_ string, row controldb.Keyring) bool { return !slices.Contains(row.Holds, conn.ID) })
	copies.KeyringCount = len(rows)
	copies.UnreachableKeyringCount = len(s.visit(rows, func(string, *keyring.File) error { return nil }))
	return copies
}

// Erase overwrites a deleted connection's key in every keyring within reach. It
// looks in those too that are not known to hold it, since a restore can lose that knowledge.
func (s *Service) Erase(id string) (updated, pending int) {
	var knew sync.Map
	rows := s.knownKeyrings()
	problems := s.visit(rows, func(path string, file *keyring.File) error {
		knew.Store(path, file.Knows(id))
		return s.settle(path, file, id)
	})
	for path, row := range rows {
		if had, _ := knew.Load(path); problems[path] == nil && had == true {
			updated++
		} else if problems[path] != nil && slices.Contains(row.Pending, id) {
			pending++
		}
	}
	if pending > 0 {
		select {
		case s.missed <- struct{}{}:
		default:
		}
	}
	return updated, pending
}

// settle overwrites the keys that a keyring should no longer have, and then their
// marks. It leaves an event for each but the one whose delete is under way.
func (s *Service) settle(path string, file *keyring.File, underWay ...string) error {
	due := append(s.knownKeyrings()[path].Pending, underWay...)
	if len(due) == 0 {
		return nil
	}
	if err := file.Erase(due...); err != nil {
		return err
	}
	crashpoint.At("keyring.after_erase")
	if file.Damaged() && slices.ContainsFunc(due, func(id string) bool { return !file.Knows(id) }) {
		return keyring.ErrDamaged // the key may lie in a slot whose name cannot be read
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		row, known := controldb.Keyrings.Get(tx, path)
		row.Pending = slices.DeleteFunc(row.Pending, func(id string) bool {
			if slices.Contains(due, id) && !slices.Contains(underWay, id) {
				event := audit.New(caller.Daemon("keyrings", ""), opKeyringErased, "")
				event.Data.ConnectionID = id
				event.Append(tx)
			}
			return slices.Contains(due, id)
		})
		if known {
			controldb.Keyrings.Put(tx, path, row)
		}
		return nil
	})
}

// FinishErasures settles the keyrings that are within reach, and reports whether any is left.
func (s *Service) FinishErasures() (left bool) {
	rows := s.knownKeyrings()
	maps.DeleteFunc(rows, func(_ string, row controldb.Keyring) bool { return len(row.Pending) == 0 })
	return len(s.visit(rows, func(path string, file *keyring.File) error { return s.settle(path, file) })) > 0
}

// Run overwrites the keys in a keyring that a delete missed as soon as it is back.
func (s *Service) Run(ctx context.Context) {
	s.listPlainBackups()
	s.reconcileKeyrings()
	for {
		var retry <-chan time.Time
		if s.FinishErasures() {
			retry = time.After(retryEvery)
		}
		select {
		case <-retry:
		case <-s.missed:
		case <-ctx.Done():
			return
		}
	}
}

// reconcileKeyrings marks the deleted connections that have come back with an older copy of a keyring.
func (s *Service) reconcileKeyrings() {
	rows := s.knownKeyrings()
	s.visit(rows, func(path string, file *keyring.File) error {
		stale, err := controldb.Query(s.db, func(tx *controldb.Tx) (bool, error) {
			// The file is locked, so it still has the key of any delete that has come since.
			_, revived := doctor.CompareKeyring(tx, rows[path], file.Ring, controldb.Audit.LastSeq(tx))
			return len(revived) > 0, nil
		})
		if err != nil || !stale {
			return err
		}
		return s.db.Urgent(func(tx *controldb.Tx) error {
			if controldb.Keyrings.Has(tx, path) {
				remember(tx, path, file.Ring)
			}
			return nil
		})
	})
}

// visit opens the keyrings side by side, and returns the errors by path. A call
// that hangs is left behind, and no other is made to that path until it returns.
func (s *Service) visit(rows map[string]controldb.Keyring, fn func(string, *keyring.File) error) map[string]error {
	ctx, cancel := context.WithTimeout(context.Background(), reachTimeout)
	defer cancel()
	type outcome struct {
		path string
		err  error
	}
	problems, outcomes := map[string]error{}, make(chan outcome, len(rows))
	for path, row := range rows {
		problems[path] = errSlow
		go func() {
			turn, _ := s.turns.LoadOrStore(path, make(chan struct{}, 1))
			select {
			case turn.(chan struct{}) <- struct{}{}:
			case <-ctx.Done():
				return
			}
			file, err := openKnown(path, row)
			if err == nil {
				err = fn(path, file)
				file.Close()
			}
			<-turn.(chan struct{})
			outcomes <- outcome{path, err}
		}()
	}
	for range rows {
		select {
		case done := <-outcomes:
			problems[done.path] = done.err
			if done.err == nil {
				delete(problems, done.path)
			}
		case <-ctx.Done():
			return problems
		}
	}
	return problems
}
