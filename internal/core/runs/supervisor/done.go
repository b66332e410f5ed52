package supervisor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"pdpp/internal/base/lazyre"
)

const (
	statusSucceeded = "succeeded"
	statusFailed    = "failed"
	statusCancelled = "cancelled"

	// streamCollectionFailed, as DONE's code and as the reason of skips, says
	// that only the skipped streams failed.
	streamCollectionFailed = "stream_collection_failed"
	reasonUndeclared       = "stream_not_declared"
)

var errorCodePattern = lazyre.New(`^[a-z][a-z0-9_]{0,63}$`)

type doneMessage struct {
	Status         string     `json:"status"`
	RecordsEmitted *int64     `json:"records_emitted"`
	Repeats        looseCount `json:"repeats"`
	Revised        looseCount `json:"revised"`
	Error          struct {
		Code         string       `json:"code"`
		Message      string       `json:"message"`
		Retryable    bool         `json:"retryable"`
		RecoveryHint recoveryHint `json:"recovery_hint"`
	} `json:"error"`
}

func (m *doneMessage) counts(records int64) bool {
	return m.RecordsEmitted != nil && *m.RecordsEmitted == records
}

func (s *session) onDone(m doneMessage) error {
	switch {
	case !slices.Contains([]string{statusSucceeded, statusFailed, statusCancelled}, m.Status):
		return violationf("sent DONE with the status %q instead of succeeded, failed or cancelled", s.report.name(m.Status))
	case m.Error.Code != "" && !errorCodePattern().MatchString(m.Error.Code):
		return violationf("failed with %q, under a code that does not match %s", s.report.text(m.Error.Message), errorCodePattern())
	case m.Status == statusSucceeded && m.RecordsEmitted == nil:
		return violationf("sent DONE without records_emitted")
	case m.Status == statusSucceeded && !m.counts(s.records):
		return faultf(ReasonCountMismatch, "reported %d records but sent %d", *m.RecordsEmitted, s.records)
	}
	s.done, s.report.tally.Repeats = &m, int64(m.Repeats)
	s.report.tally.Revised = min(int64(m.Revised), s.records)
	if err := s.sink.Flush(); err != nil {
		return err
	}
	s.flushed = true
	s.proc.acknowledge()
	s.exitBy = time.Now().Add(min(ExitTimeout, s.spec.IdleTimeout))
	return nil
}

// conclude decides the run's result, given why the conversation ended.
func (s *session) conclude(ctx context.Context, cause error) Result {
	s.noteDropped()
	result := s.judge(ctx, cause)
	s.report.finish()
	if ctx.Err() != nil {
		result = Result{Cancelled: true}
	}
	result.Tally, result.long = s.report.tally, s.long
	return result
}

func (s *session) judge(ctx context.Context, cause error) Result {
	if ctx.Err() != nil {
		return Result{Cancelled: true}
	}
	failure, isFailure := errors.AsType[*Failure](cause)
	if cause != nil && !isFailure {
		return Result{SinkErr: cause}
	}
	if failure == nil {
		failure = s.failureAtExit()
	}
	// A failed run keeps the records that it did deliver.
	if !s.flushed {
		if err := s.sink.Flush(); err != nil {
			return Result{SinkErr: err}
		}
	}
	result := Result{Failure: failure}
	if failure == nil || (cause == nil && s.onlySomeStreamsFailed(failure)) {
		result.Checkpoints, result.Gaps = s.ledger.settle(s.report.note)
	}
	return result
}

func (s *session) failureAtExit() *Failure {
	select {
	case <-s.stderr.flooded:
		return stderrFlood()
	default:
	}
	switch {
	case s.done == nil:
		return s.mishapf(ReasonExitWithoutDone, "%s without sending DONE", s.proc.exit)
	case s.done.Status != statusSucceeded:
		return s.reportedFailure()
	case !s.proc.exit.ok():
		return s.mishapf(ReasonExitStatus, "reported success but %s", s.proc.exit)
	default:
		return nil
	}
}

func (s *session) reportedFailure() *Failure {
	reason, what := ReasonConnectorFailed, "failed without saying why"
	if s.done.Status == statusCancelled {
		reason, what = ReasonConnectorCancelled, "cancelled its own run"
	}
	reported := s.done.Error
	return &Failure{
		Reason: reason, Code: s.report.name(reported.Code), RecoveryHint: string(reported.RecoveryHint), Retryable: reported.Retryable,
		Message: cmp.Or(s.report.text(reported.Message), s.mishapf(reason, "%s", what).Message),
	}
}

// onlySomeStreamsFailed is the one failure after which checkpoints may commit.
func (s *session) onlySomeStreamsFailed(failure *Failure) bool {
	return failure.Reason == ReasonConnectorFailed && s.done.Error.Code == streamCollectionFailed &&
		len(s.ledger.failed) > 0 && s.done.counts(s.records) &&
		s.proc.exit.status.Exited() && s.proc.exit.status.ExitStatus() != 0
}

func (s *session) noteDropped() {
	for _, stream := range slices.Sorted(maps.Keys(s.dropped)) {
		s.report.note(Note{Kind: NoteSkip, Stream: stream, Reason: reasonUndeclared, Message: fmt.Sprintf(
			"Records dropped because the manifest does not declare their stream: %d. To keep them, add it and install the connector again.",
			s.dropped[stream])})
	}
}
