package vault

import (
	"encoding/json"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// Doc names a JSON document in a store: settings, a sealed credential,
// checkpoints, a run's messages. The package that declares one owns its shape.
type Doc[T any] string

// Docs is a set of changes to documents that commit together.
type Docs []DocChange

// DocChange sets or removes one document.
type DocChange struct {
	name  string
	value any
}

// Set returns the change that stores value.
func (d Doc[T]) Set(value T) DocChange { return DocChange{name: string(d), value: &value} }

// Remove returns the change that removes the document.
func (d Doc[T]) Remove() DocChange { return DocChange{name: string(d)} }

// Get returns the document, or T's zero value if there is none.
func (d Doc[T]) Get(s *Store) (T, error) {
	var value T
	err := s.viewDocs(func(tx *bolt.Tx) error {
		if raw := tx.Bucket(docsBucket).Get([]byte(d)); raw != nil && json.Unmarshal(raw, &value) != nil {
			return boltfile.ErrDamaged
		}
		return nil
	})
	return value, err
}

// Save commits the changes durably.
func (s *Store) Save(changes ...DocChange) error {
	return s.update(func(tx *bolt.Tx) error { return putDocs(tx, changes) })
}

func putDocs(tx *bolt.Tx, changes Docs) error {
	docs := tx.Bucket(docsBucket)
	for _, change := range changes {
		if change.value == nil {
			if err := docs.Delete([]byte(change.name)); err != nil {
				return err
			}
			continue
		}
		raw, err := json.Marshal(change.value)
		if err != nil {
			return err
		}
		if err := docs.Put([]byte(change.name), raw); err != nil {
			return err
		}
	}
	return nil
}
