package grants

import (
	"slices"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
)

// recordKeys holds, by stream, the keys of the only records that a grant shows.
// A key can be an address or a title, so each connection's store has a copy and
// control.db has none. Without the copy, nothing is shown.
type recordKeys map[string][]string

func keysDoc(grantID string) vault.Doc[recordKeys] { return vault.Doc[recordKeys]("grant/" + grantID) }

func (s *Service) saveKeys(grant controldb.Grant, keys recordKeys) error {
	if len(keys) == 0 {
		return nil
	}
	for _, id := range grant.ConnectionIDs {
		err := s.connections.Locked(id, func(controldb.Connection) error {
			return s.connections.Read(id, func(store *vault.Store) error { return store.Save(keysDoc(grant.ID).Set(keys)) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) loadKeys(grant controldb.Grant, connectionID string) (keys recordKeys, err error) {
	if !slices.ContainsFunc(grant.Streams, func(terms controldb.GrantStream) bool { return terms.ByKey }) {
		return nil, nil
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) (err error) {
		keys, err = keysDoc(grant.ID).Get(store)
		return err
	})
	return keys, err
}

// anyKeys returns the first copy that can still be read.
func (s *Service) anyKeys(grant controldb.Grant) recordKeys {
	for _, id := range grant.ConnectionIDs {
		if keys, err := s.loadKeys(grant, id); err == nil {
			return keys
		}
	}
	return nil
}

// ForgetErased returns the changes that take erased records' keys out of a connection's grants.
func (s *Service) ForgetErased(id string, store *vault.Store) (changes vault.Docs, err error) {
	erased, err := store.Blocked()
	if err != nil {
		return nil, err
	}
	grantIDs, err := controldb.Query(s.db, func(tx *controldb.Tx) (found []string, _ error) {
		for _, grant := range tx.ConnectionGrants(id, "") {
			found = append(found, grant.ID)
		}
		return found, nil
	})
	for _, grantID := range grantIDs {
		keys, err := keysDoc(grantID).Get(store)
		if err != nil {
			return nil, err
		}
		for stream := range keys {
			keys[stream] = slices.DeleteFunc(keys[stream], func(key string) bool { return erased.Has(stream, key) })
		}
		if len(keys) > 0 {
			changes = append(changes, keysDoc(grantID).Set(keys))
		}
	}
	return changes, err
}
