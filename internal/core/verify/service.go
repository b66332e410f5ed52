// Package verify compares a source with what its connection has stored, so that
// the owner knows whether the source may go.
package verify

import (
	"cmp"
	"strings"
	"sync"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// heldFor is how long a result outlasts its run. It names items, so it is never written down.
const heldFor = time.Hour

// Service starts verifications, and holds the latest of each connection.
type Service struct {
	connections *connections.Service
	runs        *runs.Service

	mu     sync.Mutex
	latest map[string]*comparison
}

// New returns the service.
func New(conns *connections.Service, running *runs.Service) *Service {
	return &Service{connections: conns, runs: running, latest: map[string]*comparison{}}
}

// Start begins a run that stores nothing, and returns at once.
func (s *Service) Start(c caller.Caller, connectionID string, opts api.VerifyOptions) (api.RunStarted, error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return api.RunStarted{}, err
	}
	if refusal := runs.StartRefusal(view); refusal != nil {
		return api.RunStarted{}, refusal
	}
	substitute, err := s.connections.Substitute(c, view, opts.Paths)
	if err != nil {
		return api.RunStarted{}, err
	}
	read := func(fn func(*vault.Store) error) error { return s.connections.Read(connectionID, fn) }
	comp := newComparison(connectionID, view.Connector.Streams, read)
	settings, _, _ := s.connections.Settings(connectionID) // Substitute has just read them
	comp.ofTakeout = strings.Contains(strings.ToLower(cmp.Or(strings.Join(opts.Paths, "\n"), settings["path"])), "takeout")
	return s.runs.Start(c, connectionID, runs.Request{
		RunOptions: api.RunOptions{Full: true}, Trigger: api.TriggerVerify, Verifier: comp, Substitute: substitute,
		Also: func(tx *controldb.Tx, run controldb.Run) error {
			comp.result.RunID = run.ID
			tx.AfterCommit(func() { s.hold(connectionID, comp) })
			return nil
		},
	})
}

func (s *Service) hold(connectionID string, comp *comparison) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest[connectionID] = comp
}

// RunEnded lets go of a verification's result some time after its run.
func (s *Service) RunEnded(_ *controldb.Tx, run controldb.Run) error {
	if run.Trigger != api.TriggerVerify {
		return nil
	}
	time.AfterFunc(heldFor, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if comp := s.latest[run.ConnectionID]; comp != nil && comp.snapshot().RunID == run.ID {
			delete(s.latest, run.ConnectionID)
		}
	})
	return nil
}

// Forget lets go of a deleted connection's result.
func (s *Service) Forget(tx *controldb.Tx, conn controldb.Connection) error {
	tx.AfterCommit(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.latest, conn.ID)
	})
	return nil
}

// Latest returns a connection's latest verification, as far as it has come.
func (s *Service) Latest(c caller.Caller, connectionID string) (api.Verification, error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return api.Verification{}, err
	}
	s.mu.Lock()
	comp := s.latest[connectionID]
	s.mu.Unlock()
	if comp == nil {
		return api.Verification{}, api.Errorf(api.CodeNotFound, "Connection %s has not been verified in the last hour, or since the daemon started.", connectionID).
			Next("pdppctl connections verify %s", connectionID)
	}
	return comp.snapshot(), nil
}
