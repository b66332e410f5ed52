package runs

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// keptRuns is how many runs of a connection keep their row and their log.
const keptRuns = 200

// ending is how a run ended.
type ending struct {
	status  api.RunStatus
	reason  string
	failure *api.RunFailure
	counts  api.RunCounts
	// cancelledBy is whoever asked for the cancel, if that is what ended it.
	cancelledBy *caller.Caller
	// uncounted means that the run's account was lost with the daemon.
	uncounted bool
	// keptOut counts, by rule, what was not stored.
	keptOut map[string]int64
}

func failed(failure api.RunFailure) ending {
	return ending{status: api.RunFailed, reason: failure.Reason, failure: &failure}
}

// finish commits the run's checkpoints and then its end. It holds the write
// lock throughout, so a stop comes either wholly before or too late.
func (e *execution) finish(result supervisor.Result) {
	var end ending
	err := e.service.connections.Locked(e.conn.ID, func(controldb.Connection) error {
		e.stoppedBy, _ = errors.AsType[*stop](context.Cause(e.ctx))
		end = e.judge(result)
		crashpoint.At("run.before_checkpoint")
		if err := e.save(result, end); err != nil && end.status == api.RunSucceeded {
			end = failed(failureOf(err))
		}
		crashpoint.At("run.after_checkpoint")
		// After the daemon's stop, running again must find the source that this run had.
		e.trial.End(end.status == api.RunSucceeded || end.reason == ReasonDaemonStopped)
		if end.status == api.RunSucceeded {
			e.eraseUploads()
		}
		if e.endWriting != nil {
			e.endWriting()
		}
		e.mu.Lock()
		e.account.close(result.Tally)
		end.counts = e.account.total()
		if e.verifier == nil {
			end.keptOut = e.screen.ByRule()
		}
		e.mu.Unlock()
		return e.service.end(e.id, e.conn.ID, end)
	})
	if err != nil && end.status != "" {
		// A run left active would block its connection's delete.
		slog.Error("a run stays active until its end can be recorded", "run_id", e.id, "error", err)
		e.service.db.Retry(func() error {
			if e.service.shuttingDown() {
				return nil
			}
			return e.service.connections.Locked(e.conn.ID, func(controldb.Connection) error { return e.service.end(e.id, e.conn.ID, end) })
		})
	} else if err != nil {
		slog.Error("a run stays active until the next start", "run_id", e.id, "error", err)
	}
}

// metFullDisk reports whether a connector's message quotes a write that found no room.
// Its own files lie beside the store, so the cause and the cure are the daemon's.
func metFullDisk(message string) bool {
	return api.CodeOf(boltfile.WriteError(errors.New(message))) == api.CodeStorageFull
}

func (e *execution) judge(result supervisor.Result) ending {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.stoppedBy != nil && e.stoppedBy.reason == ReasonDaemonStopped:
		return failed(daemonStopped(e.trigger))
	case e.stoppedBy != nil && e.stoppedBy.reason == ReasonOwnerCancelled:
		return ending{status: api.RunCancelled, reason: ReasonOwnerCancelled, cancelledBy: &e.stoppedBy.by}
	case e.stoppedBy != nil:
		return ending{status: api.RunCancelled, reason: e.stoppedBy.reason}
	case result.SinkErr != nil:
		return failed(failureOf(result.SinkErr))
	case result.Failure != nil && e.uploadErr != nil:
		return failed(failureOf(e.uploadErr))
	case result.Failure != nil && metFullDisk(result.Failure.Message):
		return failed(failureOf(boltfile.WriteError(errors.New(result.Failure.Message))))
	case result.Failure != nil:
		f := result.Failure
		return failed(api.RunFailure{Reason: f.Reason, Code: f.Code, Message: f.Message + e.sandboxAdviceLocked(f.Message), RecoveryHint: f.RecoveryHint, Retryable: f.Retryable})
	case e.verifier != nil:
		return e.verdict(result.Tally)
	case e.account.allRejected():
		return failed(api.RunFailure{Reason: ReasonAllRejected, Message: "None of the connector's records could be stored; the run's log says why."})
	}
	return ending{status: api.RunSucceeded}
}

func daemonStopped(trigger api.Trigger) api.RunFailure {
	failure := api.RunFailure{Reason: ReasonDaemonStopped, Retryable: true}
	failure.Message = "The daemon stopped during the run. The records stored so far are kept; run the connection again."
	if trigger == api.TriggerVerify {
		failure.Message = "The daemon stopped during the verification; verify the connection again."
	}
	if trigger == api.TriggerRestore {
		failure.Message = "The daemon stopped during the restore. The records stored so far are kept; import the export again to add the rest."
	}
	return failure
}

// failureOf describes a fault on the daemon's side of a run.
func failureOf(err error) api.RunFailure {
	coded, ok := errors.AsType[*api.Error](err)
	if !ok {
		return api.RunFailure{Reason: string(api.CodeInternal), Message: err.Error()}
	}
	failure := api.RunFailure{Reason: string(coded.Code), Message: coded.Message, Retryable: coded.Code != api.CodeCredentialUnusable}
	if coded.NextStep != "" {
		failure.Message += " Next: " + coded.NextStep
	}
	if !failure.Retryable {
		failure.RecoveryHint = "refresh_credentials"
	}
	failure.Retryable = failure.Retryable && coded.Code != api.CodePathNotAllowed
	return failure
}

// save stores the run's report, and the checkpoints that its records have earned.
func (e *execution) save(result supervisor.Result, end ending) error {
	e.mu.Lock()
	if end.failure != nil {
		e.logLocked("error", "", end.failure.Reason, end.failure.Message)
	}
	changes := e.reportLocked(end.failure)
	earned := e.verifier == nil && e.stoppedBy == nil && result.SinkErr == nil && end.reason != ReasonAllRejected
	e.mu.Unlock()
	return e.service.connections.Read(e.conn.ID, func(store *vault.Store) error {
		defer store.EndWriting()
		if earned && (len(result.Checkpoints) > 0 || result.Gaps != nil) {
			return saveCheckpoints(store, result.Checkpoints, result.Gaps, changes)
		}
		return store.Save(changes...)
	})
}

// reportLocked returns the change that stores what the run has said.
func (e *execution) reportLocked(failure *api.RunFailure) vault.Docs {
	said := report{Failure: failure, Log: slices.Clone(e.log)}
	switch {
	case e.screen.Counts().Total() > 0:
		e.service.recent.hold(e.conn.ID, e.id, said)
		said = said.withoutWords()
	case !e.screen.Empty() && (failure != nil || e.stoppedBy != nil):
		// It may have spoken of a record that it never came to send.
		e.service.recent.hold(e.conn.ID, e.id, said)
		said.Log = said.withoutWords().Log
	}
	return vault.Docs{reportDoc(e.id).Set(said)}
}

// end commits a run's end with its event, and tidies up after it.
func (s *Service) end(runID, connectionID string, end ending) error {
	_ = shred.Remove(filepath.Join(s.connections.Dir(connectionID), TempDir)) // what stays goes with the connection
	holdings := s.connections.Recount(connectionID)
	var trimmed vault.Docs
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		trimmed = nil
		for _, id := range tx.TrimRuns(connectionID, keptRuns) {
			trimmed = append(trimmed, reportDoc(id).Remove())
		}
		return s.commitEnd(tx, runID, holdings, end)
	})
	if err == nil && len(trimmed) > 0 {
		_ = s.connections.Read(connectionID, func(store *vault.Store) error {
			if store.Summary().Unsealed {
				return nil // start-up must not wait for a migration
			}
			return store.Save(trimmed...)
		})
	}
	return err
}

func (s *Service) commitEnd(tx *controldb.Tx, runID string, holdings controldb.Holdings, end ending) error {
	controldb.ActiveRuns.Delete(tx, runID)
	run, _ := controldb.Runs.Get(tx, runID)
	if end.uncounted {
		before, _ := controldb.Connections.Get(tx, run.ConnectionID)
		end.counts = countsSince(before.Holdings, holdings)
	}
	_, found, err := s.connections.Settle(tx, run.ConnectionID, holdings)
	if err != nil || !found {
		return err
	}
	s.Screens.Count(tx, run.ConnectionID, end.keptOut)
	now := tx.Now
	run.Status, run.Reason, run.Counts, run.CompletedAt = end.status, end.reason, end.counts, &now
	controldb.Runs.Put(tx, run.ID, run)
	conn := connections.NoteRun(tx, run)

	if end.cancelledBy != nil {
		runEvent(*end.cancelledBy, OpCancel, run, conn).Append(tx)
	}
	runtime := caller.Daemon("runtime", conn.OrgID)
	runtime.TraceID = run.TraceID
	event := runEvent(runtime, opEnded[end.status], run, conn)
	event.Data.Reason, event.Data.RecordCount, event.Data.RejectedCount = end.reason, &run.Counts.RecordsEmitted, run.Counts.RecordsRejected
	if end.status == api.RunFailed {
		event.Status = audit.Failed
	}
	event.Append(tx)
	for _, hook := range s.Ended {
		if err := hook(tx, run); err != nil {
			return err
		}
	}
	return nil
}

// DropHistory removes the runs of a deleted connection.
func DropHistory(tx *controldb.Tx, conn controldb.Connection) error {
	tx.TrimRuns(conn.ID, 0)
	return nil
}

// Recover ends the runs that were active when the daemon last died. Their
// connectors died with it.
func (s *Service) Recover() error {
	orphans, err := controldb.Query(s.db, func(tx *controldb.Tx) (map[string]string, error) {
		return maps.Collect(controldb.ActiveRuns.All(tx)), nil
	})
	for runID, connectionID := range orphans {
		s.connections.DiscardUploads(connectionID)
		end := ending{status: api.RunFailed, reason: ReasonDaemonStopped, uncounted: true}
		if err := s.end(runID, connectionID, end); err != nil {
			return err
		}
	}
	return err
}
