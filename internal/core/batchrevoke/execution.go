package batchrevoke

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// When the store refuses a job's writes, it tries again after a pause that
// doubles between these.
const (
	firstStorePause   = time.Second
	longestStorePause = time.Minute
)

// execution is a job being carried out. All that it has done is in the ledger,
// so it can start over at any point.
type execution struct {
	service *Service
	job     controldb.Job

	mu       sync.Mutex
	progress api.JobProgress
}

func (e *execution) run(ctx context.Context) {
	for pause := firstStorePause; ; pause = min(2*pause, longestStorePause) {
		err := e.resume(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		slog.Error("a job is held up, and will try again", "job_id", e.job.ID, "error", err)
		if sleep(ctx, pause) != nil {
			return
		}
	}
}

func (e *execution) resume(ctx context.Context) error {
	if err := e.revokeLocally(ctx); err != nil {
		return err
	}
	crashpoint.At("job.after_local")
	if !e.job.LocalOnly {
		if err := e.revokeAtProviders(ctx); err != nil {
			return err
		}
	}
	if err := e.service.db.Urgent(e.complete); err != nil {
		return err
	}
	crashpoint.At("job.after_complete")
	return nil
}

// complete totals the ledger, and settles the fate of a scope that was to be
// deleted. After a failure that scope is as usable as before.
func (e *execution) complete(tx *controldb.Tx) error {
	job, scope := e.job, scopeOf(e.job)
	job.CompletedAt, job.Totals = new(tx.Now), tally(tx, job.ID)
	if job.Trigger == api.JobScopeDelete {
		job.ScopeDeleted = job.Totals.Failed == 0
		if job.ScopeDeleted && scope.Exists(tx) {
			scope.Remove(tx, job.Caller)
		}
		scope.AwaitRemoval(tx, "")
	}
	controldb.Jobs.Put(tx, job.ID, job)
	controldb.JobTargets.Delete(tx, job.ID)
	controldb.RunningJobs.Delete(tx, scope.Key())
	event := jobEvent(job, OpComplete)
	event.Data.FailedCount = int64(job.Totals.Failed)
	event.Append(tx)
	crashpoint.At("job.before_complete")
	return nil
}

func tally(tx *controldb.Tx, jobID string) *api.JobTotals {
	totals := &api.JobTotals{Provider: map[api.ProviderOutcome]int{}}
	for _, row := range tx.Ledger(jobID, "") {
		switch row.Outcome {
		case api.OutcomeRevoked:
			totals.Revoked++
		case api.OutcomeAlreadyRevoked:
			totals.AlreadyRevoked++
		case api.OutcomeNotFound:
			totals.NotFound++
		case api.OutcomeFailed:
			totals.Failed++
		}
		if row.ProviderOutcome != nil {
			totals.Provider[*row.ProviderOutcome]++
		}
	}
	return totals
}

func (e *execution) begin(phase api.JobPhase, done, total int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.progress = api.JobProgress{Phase: phase, Done: done, Total: total}
}

func (e *execution) advance(n int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.progress.Done += n
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}
