// Package runs starts, tracks and stops the runs of connectors. A connection
// has at most one active run.
package runs

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a run.
var (
	OpRun    = audit.ConnectionOp("run", "run_now")
	OpVerify = audit.ConnectionOp("verify", "verify_connection")
	OpCancel = runOp("cancel_requested", "cancel_run")
	OpAnswer = runOp("interaction_answered", "answer_run")

	opStarted = runOp("started", "start_run")
	opEnded   = map[api.RunStatus]audit.Op{
		api.RunSucceeded: runOp("completed", "finish_run"),
		api.RunFailed:    runOp("failed", "finish_run"),
		api.RunCancelled: runOp("cancelled", "finish_run"),
	}
)

func runOp(suffix, operation string) audit.Op {
	return audit.Op{Type: "run." + suffix, Operation: operation, Resource: "run"}
}

// The reasons for ending a run that are not the supervisor's.
const (
	ReasonOwnerCancelled = "owner_cancelled"
	ReasonRevoked        = string(api.CodeConnectionInactive)
	ReasonDaemonStopped  = "daemon_stopped"
	ReasonAllRejected    = "all_records_rejected"
	ReasonRestoreFailed  = "restore_failed"
	ReasonNotWhole       = "copy_not_whole"
)

// Service applies the rules. Set its exported fields before first use.
type Service struct {
	// Screens says what each run passes over.
	Screens ingest.Screens
	// BlobURL is where connectors upload blobs; empty if TCP is off.
	BlobURL string
	// IdleTimeout replaces the supervisor's default, unless zero.
	IdleTimeout time.Duration
	// Credential adds to a run's environment, as a fresh OAuth token does. renew
	// replaces that token during the run, and is nil if none was added.
	Credential func(ctx context.Context, conn controldb.Connection, config *connections.Config) (renew func() (string, error), err error)
	// Ended hooks join the transaction that ends a run.
	Ended []func(tx *controldb.Tx, run controldb.Run) error

	recent      recentReports
	db          *controldb.DB
	connections *connections.Service

	mu      sync.Mutex
	active  map[string]*execution
	closing bool
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service) *Service {
	return &Service{Screens: ingest.NoScreens{}, db: db, connections: conns, active: map[string]*execution{}}
}

// Busy reports whether any run is under way.
func (s *Service) Busy() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.active) > 0
}

// CollectRefusal says why the daemon can never, or no longer, run a connection.
func CollectRefusal(view connections.View) *api.Error {
	if refusal := connections.InactiveRefusal(view.Connection); refusal != nil {
		return refusal
	}
	if view.SourceKind == api.SourceDevice {
		return api.Errorf(api.CodeLocalDevice, "Connection %s is fed by a device, which decides when to collect.", view.ID).Next("pdppctl devices list")
	}
	if view.Connector.IngestOnly() {
		return api.Errorf(api.CodeIngestOnly, "The connector %s has no program to run; send it records instead.", view.ConnectorKey).
			Next("pdppctl records ingest %s %s FILE", view.ID, view.Connector.Streams[0].Name)
	}
	return nil
}

// StartRefusal says why a connection cannot run now.
func StartRefusal(view connections.View) *api.Error {
	return cmp.Or(CollectRefusal(view), busyRefusal(view.Connection))
}

func busyRefusal(conn controldb.Connection) *api.Error {
	if conn.ActiveRunID == "" {
		return nil
	}
	refusal := api.Errorf(api.CodeRunAlreadyActive, "Connection %s is already running.", conn.ID).Next("pdppctl runs show %s", conn.ActiveRunID)
	refusal.RunID = conn.ActiveRunID
	return refusal
}

// RestoreRefusal is StartRefusal for a restore, which needs no program.
func RestoreRefusal(view connections.View) *api.Error {
	return cmp.Or(connections.InactiveRefusal(view.Connection), busyRefusal(view.Connection))
}

func (r Request) refusal(view connections.View) *api.Error {
	if r.Trigger == api.TriggerRestore {
		return RestoreRefusal(view)
	}
	return StartRefusal(view)
}

// CancelRefusal says why a connection has no run to cancel.
func CancelRefusal(view connections.View) *api.Error {
	if view.ActiveRunID != "" {
		return nil
	}
	return api.Errorf(api.CodeNoActiveRun, "Connection %s has no run in progress.", view.ID)
}

// Request is a request to start a run.
type Request struct {
	api.RunOptions
	Trigger api.Trigger
	// Verifier goes with TriggerVerify, and so may Substitute.
	Verifier   Verifier
	Substitute *connections.Substitute
	// Also joins the transaction that starts the run, and may refuse it.
	Also func(tx *controldb.Tx, run controldb.Run) error
}

// Start begins a run and returns at once.
func (s *Service) Start(c caller.Caller, connectionID string, req Request) (api.RunStarted, error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return api.RunStarted{}, err
	}
	e := newExecution(s, req)
	// Under the write lock, so that a revoke finds either no run or one it can stop.
	err := s.connections.Locked(connectionID, func(controldb.Connection) error {
		if !s.register(e) {
			return api.Errorf(api.CodeUnreachable, "The daemon is shutting down.").Next("pdppctl daemon start")
		}
		if err := s.trySource(c, connectionID, req, e); err != nil {
			return err
		}
		err := s.db.Update(func(tx *controldb.Tx) error { return s.begin(tx, c, connectionID, req, e) })
		if err != nil {
			e.trial.End(false)
		}
		return err
	})
	if err != nil {
		if req.Source != nil {
			s.connections.DropHeld(connectionID, req.Source.Upload)
		}
		s.retire(e)
		return api.RunStarted{}, err
	}
	crashpoint.At("run.after_start")
	go e.execute()
	started := api.RunStarted{RunID: e.id, ConnectionID: connectionID, TraceID: c.TraceID, Status: "started", TriggerKind: req.Trigger}
	started.AutomationMode, started.AutomationSummary = e.connector.Automation()
	return started, nil
}

// trySource changes the connection's source, unless the run will be refused.
func (s *Service) trySource(c caller.Caller, connectionID string, req Request, e *execution) error {
	if req.Source == nil {
		return nil
	}
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return err
	}
	if refusal := req.refusal(view); refusal != nil {
		return refusal
	}
	e.trial, err = s.connections.BeginTrial(c, view, *req.Source)
	return err
}

func (s *Service) begin(tx *controldb.Tx, c caller.Caller, connectionID string, req Request, e *execution) error {
	conn, err := connections.Find(tx, c, connectionID)
	if err != nil {
		return err
	}
	view, err := s.connections.ViewOf(tx, conn)
	if err != nil {
		return err
	}
	if refusal := req.refusal(view); refusal != nil {
		return refusal
	}
	if controldb.Runs.Has(tx, e.id) {
		return errors.New("a run id was drawn twice")
	}
	run := controldb.Run{
		ID: e.id, ConnectionID: conn.ID, ConnectorKey: conn.ConnectorKey,
		Status: api.RunActive, Trigger: req.Trigger, TraceID: c.TraceID, StartedAt: tx.Now,
	}
	tx.InsertRun(&run)
	controldb.ActiveRuns.Put(tx, run.ID, conn.ID)
	conn = connections.NoteRun(tx, run)
	e.bind(conn, view.Connector)
	if req.Trigger == api.TriggerManual {
		runEvent(c, OpRun, run, conn).Append(tx)
	}
	if req.Trigger == api.TriggerVerify {
		runEvent(c, OpVerify, run, conn).Append(tx)
	}
	runEvent(c, opStarted, run, conn).Append(tx)
	if req.Also != nil {
		return req.Also(tx, run)
	}
	return nil
}

func runEvent(c caller.Caller, op audit.Op, run controldb.Run, conn controldb.Connection) *audit.Event {
	event := audit.New(c, op, run.ID).About(conn)
	event.RunID = run.ID
	return event
}

func (s *Service) register(e *execution) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.active[e.id] = e
	}
	return !s.closing
}

func (s *Service) retire(e *execution) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, e.id)
	e.cancel(nil)
	close(e.done)
}

func (s *Service) execution(runID string) *execution {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.active[runID]
}

// stop is the cause of a run's context ending.
type stop struct {
	reason string
	by     caller.Caller
}

func (s *stop) Error() string { return s.reason }

// Cancel stops one run and nothing else, and returns once it has stopped. The
// records that it has stored stay; checkpoints not yet committed are dropped.
func (s *Service) Cancel(c caller.Caller, runID string) (api.RunCancelAck, error) {
	if _, err := s.find(c, runID); api.CodeOf(err) == api.CodeNotFound {
		return api.RunCancelAck{}, api.Errorf(api.CodeNoActiveRun, "There is no run %s.", ids.Mention(runID)).Next("pdppctl runs list")
	} else if err != nil {
		return api.RunCancelAck{}, err
	}
	if e := s.execution(runID); e != nil {
		cause := &stop{reason: ReasonOwnerCancelled, by: c}
		e.cancel(cause)
		<-e.done
		if e.stoppedBy == cause {
			return api.RunCancelAck{Object: "run_cancel_ack", RunID: runID, Status: "cancel_requested"}, nil
		}
	}
	return api.RunCancelAck{}, api.Errorf(api.CodeRunAlreadyTerminal, "Run %s has already ended.", runID).Next("pdppctl runs show %s", runID)
}

// StopRevoked implements connections.RunStopper.
func (s *Service) StopRevoked(c caller.Caller, runID string) <-chan struct{} {
	if e := s.execution(runID); e != nil {
		e.cancel(&stop{reason: ReasonRevoked, by: c})
		return e.done
	}
	done := make(chan struct{})
	close(done)
	return done
}

// Shutdown stops every run, and refuses new ones.
func (s *Service) Shutdown() {
	s.mu.Lock()
	s.closing = true
	var stopping []*execution
	for _, e := range s.active {
		e.cancel(&stop{reason: ReasonDaemonStopped})
		stopping = append(stopping, e)
	}
	s.mu.Unlock()
	for _, e := range stopping {
		<-e.done
	}
}

func (s *Service) shuttingDown() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closing
}
