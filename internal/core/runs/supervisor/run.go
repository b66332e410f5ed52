package supervisor

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"pdpp/pkg/connector"
)

// Run starts the connector, holds it to the protocol, and returns once it and
// its children are gone. Ending ctx cancels the run.
func Run(ctx context.Context, spec Spec, sink Sink) Result {
	if ctx.Err() != nil {
		return Result{Cancelled: true}
	}
	proc, failure := spawn(spec)
	if failure != nil {
		return Result{Failure: failure}
	}
	// A cancel must reach the connector even while the sink is blocking us.
	defer context.AfterFunc(ctx, proc.stop)()
	s := newSession(spec, sink, proc)
	quit := make(chan struct{})
	lines := readLines(proc.stdout, quit)
	err := s.converse(ctx, lines)

	close(quit)
	proc.stop()
	s.withdrawQuestion()
	<-proc.gone
	select {
	case <-s.stderr.done:
	case <-time.After(2 * drainPatience):
	}
	proc.close()
	<-s.stderr.done
	for range lines.batches {
		lines.next <- struct{}{}
	}
	return s.conclude(ctx, err)
}

// session is the state of one run. Only Run's goroutine touches it.
type session struct {
	spec   Spec
	sink   Sink
	proc   *process
	stderr *stderrLog
	report *reporter
	ledger *ledger
	long   longStates

	lineNumber int
	records    int64
	renewals   int
	// chatter counts the lines since the last record.
	chatter int
	dropped map[string]int
	// assistedUntil is how long the owner has been given to act on an ASSISTANCE.
	assistedUntil   time.Time
	question        *pendingQuestion
	done            *doneMessage
	flushed, exited bool
	// exitBy is set once only the exit remains to be awaited.
	exitBy time.Time
}

func newSession(spec Spec, sink Sink, proc *process) *session {
	spec.IdleTimeout = cmp.Or(spec.IdleTimeout, DefaultIdleTimeout)
	secrets := &redactor{}
	secrets.add(spec.Secrets...)
	return &session{
		spec: spec, sink: sink, proc: proc,
		stderr:  readStderr(proc.stderr, sink, secrets),
		report:  &reporter{sink: sink, redactor: secrets, counts: map[NoteKind]int{}},
		ledger:  newLedger(spec.Manifest),
		dropped: map[string]int{},
	}
}

// converse runs the protocol until the connector has closed stdout and exited.
// It returns a *Failure, the sink's error, the context's, or nil.
func (s *session) converse(ctx context.Context, lines *lineReader) error {
	err := s.start()
	batches, exited := lines.batches, s.proc.exited
	clock := time.NewTimer(s.patience())
	defer clock.Stop()
	for err == nil && (batches != nil || exited != nil) {
		select {
		case batch, open := <-batches:
			switch {
			case !open:
				batches, err = nil, s.endOfOutput(lines.tooLong)
			case lines.isPiece:
				err = s.handlePiece(batch)
				lines.next <- struct{}{}
			default:
				err = s.handleBatch(ctx, batch)
				lines.next <- struct{}{}
			}
			clock.Reset(s.patience())
		case response := <-s.question.answered():
			s.withdrawQuestion()
			err = s.send(response)
			clock.Reset(s.patience())
		case err = <-s.proc.unreadable:
		case <-exited:
			exited, s.exited = nil, true
			clock.Reset(s.patience())
		case <-s.report.due:
			s.report.showProgress()
		case <-s.stderr.flooded:
			err = stderrFlood()
		case <-clock.C:
			err = s.timedOut()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

func stderrFlood() *Failure {
	return faultf(ReasonOutputFlood, "wrote more than %d MiB to stderr without sending a record", MaxStderrBytes>>20)
}

func (s *session) start() error {
	if err := s.ledger.gaps.load(s.spec.Gaps); err != nil {
		// The cursors have passed the items that the gaps stood for.
		s.spec.State = nil
		s.report.note(Note{Kind: NoteRuntime, Reason: "gaps_unreadable",
			Message: "The list of items to retry could not be read, so everything is collected again."})
	}
	start := connector.Start{Type: connector.TypeStart, RunID: s.spec.RunID, CollectionMode: "full_refresh", Bindings: bindings}
	start.StoredRecords = s.spec.Stored != nil
	start.TokenRenewal = s.spec.RenewToken != nil
	if len(s.spec.State) > 0 {
		start.CollectionMode = "incremental"
	}
	// Names only: real connectors ignore field and time limits, so reads apply them.
	for _, stream := range s.spec.Manifest.Streams {
		start.Scope.Streams = append(start.Scope.Streams, connector.ScopeStream{Name: stream.Name})
	}
	return s.sendWith(struct {
		connector.Start
		Gaps []json.RawMessage `json:"detail_gaps,omitempty"`
	}{start, s.ledger.gaps.page(nil, gapPageBytes)}, s.spec.State)
}

func (s *session) send(message any) error { return s.sendWith(message, nil) }

func (s *session) sendWith(message any, state map[string]Cursor) error {
	line := encodeLine(message)
	if line == nil {
		return errors.New("a saved checkpoint is not valid JSON")
	}
	if !s.proc.send(withState(line, state)) {
		return violationf("keeps asking without reading the answers on its standard input")
	}
	return nil
}

// encodeLine returns value as a line of JSON, or nil if it holds invalid raw JSON.
func encodeLine(value any) []byte {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(value) != nil {
		return nil
	}
	return line.Bytes()
}

// patience is how long the connector may now stay silent.
func (s *session) patience() time.Duration {
	switch {
	case s.exited:
		return ExitTimeout // The keeper is about to end whatever still holds stdout.
	case !s.exitBy.IsZero():
		return time.Until(s.exitBy)
	case s.question != nil:
		return maxAskTimeout + s.spec.IdleTimeout // The question has a clock of its own.
	default:
		return max(0, time.Until(s.assistedUntil)) + s.spec.IdleTimeout
	}
}

func lineTooLong() *Failure {
	return faultf(ReasonLineTooLong, "wrote a line longer than the limit of %d MiB; large content belongs in a blob", MaxLineBytes>>20)
}

func (s *session) endOfOutput(tooLong bool) error {
	if tooLong {
		return lineTooLong()
	}
	if s.done == nil {
		s.exitBy = time.Now().Add(min(2*time.Second, s.spec.IdleTimeout))
	}
	return nil
}

func (s *session) timedOut() error {
	switch {
	case s.done != nil && s.done.Status != statusSucceeded:
		return s.reportedFailure()
	case s.done != nil:
		return s.mishapf(ReasonExitTimeout, "sent DONE but had not exited %s later", min(ExitTimeout, s.spec.IdleTimeout))
	case !s.exitBy.IsZero():
		return s.mishapf(ReasonExitWithoutDone, "closed its standard output without sending DONE")
	default:
		return s.mishapf(ReasonIdleTimeout, "sent nothing for %s and was stopped", s.spec.IdleTimeout)
	}
}
