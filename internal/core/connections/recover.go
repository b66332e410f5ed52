package connections

import (
	"log/slog"
	"slices"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
)

// FinishErasures removes the directories that a crash left marked. One that
// will not go stays marked, and does not stop the daemon.
func (s *Service) FinishErasures() error {
	marked, err := controldb.Query(s.db, func(tx *controldb.Tx) (marked []string, _ error) {
		for id := range controldb.Erasures.All(tx) {
			marked = append(marked, id)
		}
		return marked, nil
	})
	for _, id := range marked {
		if _, err := s.erase(id); err != nil {
			slog.Error("an erasure could not be finished", "connection_id", id, "error", err)
		} else {
			slog.Info("finished an interrupted erasure", "connection_id", id)
		}
	}
	return err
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
	keyed, _, err := s.stores.KeyIDs()
	if err != nil {
		return nil, err
	}
	return s.unknown(slices.DeleteFunc(keyed, func(name string) bool { return !ids.WellFormed(name) }))
}

func (s *Service) unknown(names []string) ([]string, error) {
	err := s.db.View(func(tx *controldb.Tx) error {
		names = slices.DeleteFunc(names, func(name string) bool {
			return controldb.Connections.Has(tx, name) || controldb.Erasures.Has(tx, name)
		})
		return nil
	})
	return names, err
}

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
