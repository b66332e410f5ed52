// Package batchrevoke revokes every connection in a scope, durably, and accounts for
// each. It knows nothing of credentials or roles: the adapters decide who may
// ask, and a caller only bounds what is seen and signs the audit events.
package batchrevoke

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a job. Each of its connections has a revoke event besides.
var (
	OpStart = audit.Op{Type: "job.started", Operation: "start_revoke_job", Resource: "job"}
	OpRetry = audit.Op{Type: "job.started", Operation: "retry_revoke_job", Resource: "job"}
	// OpRetryRow is a retry's taking up a connection that the first job did stop. Its provider's answer has an event of its own.
	OpRetryRow = audit.Op{Type: "job.connection_retried", Operation: "retry_connection", Resource: "connection"}
	OpComplete = audit.Op{Type: "job.completed", Operation: "complete_revoke_job", Resource: "job"}
)

// Service starts and runs jobs.
type Service struct {
	// DeletingProject, if set, surrounds the delete of a project, and says what became of its credentials.
	DeletingProject func(tx *controldb.Tx, c caller.Caller, projectID string, endAccess bool, remove func() error) (*api.AccessChange, error)

	db          *controldb.DB
	connections *connections.Service
	// providerTimeout bounds one attempt to end one connection's credential.
	providerTimeout time.Duration
	// calls has a place for each request that all jobs together may have open.
	calls chan struct{}
	// wake tells Run that a job has been stored.
	wake chan struct{}

	mu   sync.Mutex
	live map[string]*execution
	// changed is closed, and replaced, when a job completes; nil once Run has ended.
	changed chan struct{}
}

// New returns the service. Jobs make headway only during Run.
func New(db *controldb.DB, conns *connections.Service, providerTimeout time.Duration) *Service {
	return &Service{
		db: db, connections: conns, providerTimeout: providerTimeout,
		calls: make(chan struct{}, maxCalls), wake: make(chan struct{}, 1),
		live: map[string]*execution{}, changed: make(chan struct{}),
	}
}

// Run carries out the stored jobs, those that the last daemon left included,
// until ctx ends. Each has its own goroutine, so that one which waits on a
// provider keeps no other from stopping collection.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	for ctx.Err() == nil {
		for _, e := range s.adopt() {
			running.Go(func() {
				e.run(ctx)
				s.release(e)
			})
		}
		select {
		case <-s.wake:
		case <-ctx.Done():
		}
	}
	running.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.changed)
	s.changed = nil
}

// adopt returns an execution for each running job that has none. It reads under
// the lock, or it could adopt again a job that completes meanwhile.
func (s *Service) adopt() (adopted []*execution) {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.db.View(func(tx *controldb.Tx) error {
		for _, job := range controldb.Jobs.Via(tx, controldb.RunningJobs, controldb.Range{}) {
			if s.live[job.ID] == nil {
				s.live[job.ID] = &execution{service: s, job: job, progress: unbegun(job)}
				adopted = append(adopted, s.live[job.ID])
			}
		}
		return nil
	})
	if err != nil {
		slog.Error("the running jobs could not be read", "error", err)
	}
	return adopted
}

func (s *Service) release(e *execution) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.live, e.job.ID)
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *Service) wakeUp() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Service) nextChange() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

func (s *Service) progress(job controldb.Job) api.JobProgress {
	s.mu.Lock()
	e := s.live[job.ID]
	s.mu.Unlock()
	if e == nil {
		return unbegun(job)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.progress
}

func unbegun(job controldb.Job) api.JobProgress {
	return api.JobProgress{Phase: api.PhaseLocal, Total: job.ConnectionCount}
}
