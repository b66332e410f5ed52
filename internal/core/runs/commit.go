package runs

import (
	"encoding/json"

	"pdpp/internal/store/vault"
)

// Commit implements supervisor.Sink. As at the end of a run, records that were
// all rejected earn no checkpoint.
func (e *execution) Commit(stream string, cursor json.RawMessage) error {
	e.mu.Lock()
	allRejected := e.counts.RecordsRejected > 0 && e.counts.RecordsRejected == e.counts.RecordsEmitted
	e.mu.Unlock()
	if allRejected {
		return nil
	}
	return e.guard(func(store *vault.Store) error {
		saved, err := checkpointsDoc.Get(store)
		if err != nil {
			return err
		}
		if saved.State == nil {
			saved.State = map[string]json.RawMessage{}
		}
		saved.State[stream] = cursor
		return store.Save(checkpointsDoc.Set(saved))
	})
}
