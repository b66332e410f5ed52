package runs

import (
	"context"
	"iter"
	"slices"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	defaultPage = 100
	maxWait     = time.Minute
)

func (s *Service) find(c caller.Caller, runID string) (controldb.Run, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Run, error) {
		if run, ok := controldb.Runs.Get(tx, runID); ok && visible(tx, c, run) {
			return run, nil
		}
		return controldb.Run{}, api.Errorf(api.CodeNotFound, "There is no run %s.", ids.Mention(runID)).Next("pdppctl runs list")
	})
}

func visible(tx *controldb.Tx, c caller.Caller, run controldb.Run) bool {
	_, err := connections.Find(tx, c, run.ConnectionID)
	return err == nil
}

// Wait returns a run once it has ended, or as it stands after wait.
func (s *Service) Wait(ctx context.Context, c caller.Caller, runID string, wait time.Duration) (api.Run, error) {
	if _, err := s.find(c, runID); err != nil {
		return api.Run{}, err
	}
	if e := s.execution(runID); e != nil && wait > 0 {
		select {
		case <-e.done:
		case <-time.After(min(wait, maxWait)):
		case <-ctx.Done():
		}
	}
	return s.Get(c, runID)
}

// Get returns one run, with its connector's words on why it failed.
func (s *Service) Get(c caller.Caller, runID string) (api.Run, error) {
	row, err := s.find(c, runID)
	if err != nil {
		return api.Run{}, err
	}
	run := s.describe(row)
	if run.Failure != nil {
		// A full or damaged store leaves the reason, which the row has, to speak for itself.
		if saved, err := s.report(row); err == nil && saved.Failure != nil {
			run.Failure = saved.Failure
		}
	}
	return run, nil
}

// Log returns what a run has said so far.
func (s *Service) Log(c caller.Caller, runID string) ([]api.RunLogEntry, error) {
	run, err := s.find(c, runID)
	if err != nil {
		return nil, err
	}
	if e := s.execution(runID); e != nil {
		e.mu.Lock()
		defer e.mu.Unlock()
		return slices.Clone(e.log), nil
	}
	saved, err := s.report(run)
	return saved.Log, err
}

// List returns the runs that c may see and the filter keeps, newest first.
func (s *Service) List(c caller.Caller, filter api.RunFilter) (list api.List[api.Run], err error) {
	if _, known := opEnded[filter.Status]; !known && filter.Status != "" && filter.Status != api.RunActive {
		return list, api.Invalid("status", "The status must be active, succeeded, failed or cancelled.")
	}
	var rows []controldb.Run
	var next string
	err = s.db.View(func(tx *controldb.Tx) (err error) {
		if filter.ConnectionID != "" {
			if _, err := connections.Find(tx, c, filter.ConnectionID); err != nil {
				return err
			}
		}
		rows, next, err = controldb.Page(filter.Page, defaultPage,
			func(after string) iter.Seq2[string, controldb.Run] { return tx.RunHistory(filter.ConnectionID, after) },
			func(run controldb.Run) bool {
				return (filter.Status == "" || run.Status == filter.Status) && visible(tx, c, run)
			})
		return err
	})
	runs := make([]api.Run, len(rows))
	for i, row := range rows {
		runs[i] = s.describe(row)
	}
	return api.NewList(runs, next), err
}

func (s *Service) describe(row controldb.Run) api.Run {
	run := api.Run{
		Object: "run_status", RunID: row.ID, ConnectorInstanceID: row.ConnectionID,
		ConnectionIDs: api.ConnectionIDs{ConnectionID: row.ConnectionID, ConnectorID: row.ConnectorKey, ConnectorKey: row.ConnectorKey},
		Status:        row.Status, TriggerKind: row.Trigger, TraceID: row.TraceID,
		StartedAt: row.StartedAt, CompletedAt: row.CompletedAt, RunCounts: row.Counts,
	}
	if row.Reason != "" {
		run.TerminalReason = &row.Reason
	}
	if row.Status == api.RunFailed {
		run.Failure = unreportedFailure(row.Reason, row.Trigger)
	}
	if e := s.execution(row.ID); e != nil && row.Status == api.RunActive {
		e.mu.Lock()
		defer e.mu.Unlock()
		run.RunCounts, run.Progress, run.Notice = e.account.total(), e.progress, e.notice
		if e.question != nil {
			run.Interaction = &e.question.Interaction
		}
	}
	return run
}

// unreportedFailure has words for the failures that leave no report, because
// there was no chance or no room to write one.
func unreportedFailure(reason string, trigger api.Trigger) *api.RunFailure {
	switch reason {
	case ReasonDaemonStopped:
		return new(daemonStopped(trigger))
	case string(api.CodeStorageFull):
		return &api.RunFailure{Reason: reason, Retryable: true, Message: "The disk is full. Free some space and run the connection again."}
	case string(api.CodeStorageFailed), string(api.CodeStoreCorrupt), string(api.CodeStoreKeyMissing), string(api.CodeStoreTooNew):
		return &api.RunFailure{Reason: reason, Message: "The connection's store could not be used; \"pdppctl doctor\" says why."}
	}
	return &api.RunFailure{Reason: reason}
}
