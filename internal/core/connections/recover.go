package connections

import (
	"log/slog"
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
)

// FinishErasures removes the directories that a crash left marked. One that
// will not go stays marked, and does not stop the daemon.
func (s *Service) FinishErasures() error {
	marked, err := markedForErasure(s.db)
	for _, id := range marked {
		s.finishErasure(id)
	}
	return err
}

func markedForErasure(db *controldb.DB) ([]string, error) {
	return controldb.Query(db, func(tx *controldb.Tx) (marked []string, _ error) {
		for id := range controldb.Erasures.All(tx) {
			marked = append(marked, id)
		}
		return marked, nil
	})
}

func (s *Service) finishErasure(id string) {
	defer s.gates.lock(id)()
	postponed := s.Keys().Postponed(id)
	done, err := s.erase(id)
	switch {
	case err != nil:
		slog.Error("an erasure could not be finished", "connection_id", id, "error", err)
	case done.KeyPending:
		slog.Warn("the key of a deleted connection waits for the keys folder", "connection_id", id)
	default:
		slog.Info("finished an interrupted erasure", "connection_id", id)
	}
	if !postponed || !done.KeyDestroyed {
		return
	}
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		event := audit.New(caller.Daemon("keys", ""), opKeyDestroyed, "")
		event.Data.ConnectionID = id
		event.Append(tx)
		return nil
	})
	if err != nil {
		slog.Warn("a pending key was destroyed, and the audit log does not say so", "connection_id", id, "error", err)
	}
}

// Strays returns the names in the connections directory that control.db knows
// nothing of. They are reported and never removed: a lost or restored
// control.db must not destroy data.
func (s *Service) Strays() ([]string, error) {
	names, err := s.stores.Directories()
	if err != nil {
		return nil, err
	}
	return s.unknown(names)
}

// StrayKeys is Strays for the folder of keys.
func (s *Service) StrayKeys() ([]string, error) {
	return s.unknown(s.Keys().Listed())
}

func (s *Service) unknown(names []string) ([]string, error) {
	err := s.db.View(func(tx *controldb.Tx) error {
		names = slices.DeleteFunc(names, func(name string) bool {
			return controldb.Connections.Has(tx, name) || controldb.Erasures.Has(tx, name) || controldb.Rules.Has(tx, name)
		})
		return nil
	})
	return names, err
}

// BeginWriting announces a run or an ingest. The blobs that it leaves without a record go at its end.
func (s *Service) BeginWriting(id string) (end func()) { return s.stores.BeginWriting(id) }

// DiscardUploads removes the blobs that a crash left half written.
func (s *Service) DiscardUploads(id string) { s.stores.DiscardUploads(id) }

// Stored returns the counts in a connection's store, or why it cannot be read.
func (s *Service) Stored(id string) (holdings controldb.Holdings, err error) {
	err = s.Read(id, func(store *vault.Store) error {
		holdings = holdingsOf(store.Summary())
		return nil
	})
	return holdings, err
}
