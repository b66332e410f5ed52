package runs

import (
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/vault"
)

// Commit implements supervisor.Sink. As at the end of a run, records that were
// all rejected earn no checkpoint.
func (e *execution) Commit(stream string, cursor supervisor.Cursor) error {
	e.mu.Lock()
	allRejected := e.account.allRejected()
	e.mu.Unlock()
	if allRejected || e.verifier != nil {
		return nil
	}
	if e.lobby != nil {
		if err := e.lobby.Flush(); err != nil {
			return err
		}
	}
	return e.guard(func(store *vault.Store) error {
		return saveCheckpoints(store, map[string]supervisor.Cursor{stream: cursor}, nil, nil)
	})
}
