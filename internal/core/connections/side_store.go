package connections

import (
	"pdpp/internal/base/ids"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// A side store is a store with a key of its own that belongs to no connection, such as a
// rule's. It is erased as a connection's is, and start-up finishes what a crash cut short.

// CreateSideStore makes one that holds docs. It stays marked for erasure until KeepSideStore.
func (s *Service) CreateSideStore(prefix string, docs vault.Docs) (id string, err error) {
	if err := s.Keys().Check(); err != nil {
		return "", err
	}
	id = ids.Short(prefix)
	if err := s.stores.CheckNew(id); err != nil {
		return "", err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		DropSideStore(tx, id)
		return nil
	})
	if err != nil {
		return "", err
	}
	if err := s.stores.Create(id, docs); err != nil {
		_, _ = s.erase(id) // the mark stays if this fails
		return "", err
	}
	return id, nil
}

// KeepSideStore belongs in the transaction that gives the store a row.
func KeepSideStore(tx *controldb.Tx, id string) { controldb.Erasures.Delete(tx, id) }

// DropSideStore marks one for erasure.
func DropSideStore(tx *controldb.Tx, id string) { controldb.Erasures.Put(tx, id, tx.Now) }

// EraseSideStore destroys the key and the files of one that is marked.
func (s *Service) EraseSideStore(id string) (erasure api.Erasure, err error) {
	done, err := s.erase(id)
	describeErasure(&erasure, done)
	return erasure, err
}

// Stores returns the pool, in which side stores lie too.
func (s *Service) Stores() *vault.Pool { return s.stores }
