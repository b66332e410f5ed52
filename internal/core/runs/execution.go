package runs

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// execution is an active run. It is the supervisor's sink.
type execution struct {
	service *Service
	id      string
	full    bool
	trigger api.Trigger
	// reports brings the word of a restore's client.
	reports chan api.RestoreReport
	// verifier is nil unless the run is a verification, which may read a substitute for the source.
	verifier   Verifier
	substitute *connections.Substitute
	// trial is nil unless the run brought a new source.
	trial   *connections.Trial
	ctx     context.Context
	cancel  context.CancelCauseFunc
	batcher *ingest.Batcher
	// done closes once the run's end is committed. stoppedBy is set before that.
	done      chan struct{}
	stoppedBy *stop

	// conn, connector and streams are set before the run is committed.
	conn      controldb.Connection
	connector *registry.Connector
	streams   map[string]*connector.Stream
	// screen and lobby are set under mu, before the connector starts. lobby is nil if nothing can be passed over.
	screen *ingest.Screen
	lobby  *ingest.Lobby
	// tempLink is a short name for the run's temporary folder, if it needed one.
	tempLink string

	mu sync.Mutex
	// tokenHash is that of the run's upload token, while it is good.
	tokenHash string
	uploadErr error
	// endWriting lets go of the blobs that the run has left without a record.
	endWriting func()
	account    account
	progress   *api.RunProgress
	notice     string
	question   *question
	log        []api.RunLogEntry
}

func newExecution(s *Service, req Request) *execution {
	e := &execution{service: s, id: ids.Short("run"), full: req.Full, trigger: req.Trigger, reports: make(chan api.RestoreReport), done: make(chan struct{})}
	e.ctx, e.cancel = context.WithCancelCause(context.Background())
	e.verifier, e.substitute = req.Verifier, req.Substitute
	take := e.commit
	if e.verifier != nil {
		take = e.compare
	}
	e.batcher = ingest.NewBatcher(take)
	return e
}

func (e *execution) bind(conn controldb.Connection, source *registry.Connector) {
	e.conn, e.connector, e.streams = conn, source, map[string]*connector.Stream{}
	for i := range source.Streams {
		e.streams[source.Streams[i].Name] = &source.Streams[i]
	}
}

func (e *execution) execute() {
	defer e.service.retire(e)
	e.endWriting = e.service.connections.BeginWriting(e.conn.ID)
	defer e.endWriting()
	var result supervisor.Result
	if e.trigger == api.TriggerRestore {
		result = e.awaitRestore()
	} else if err := e.beginScreening(); err != nil {
		result.SinkErr = err
	} else if spec, err := e.spec(); err != nil {
		result.SinkErr = err
	} else {
		spec.Stored = e.stored
		result = supervisor.Run(e.ctx, spec, e)
	}
	if e.tempLink != "" {
		_ = os.Remove(e.tempLink)
	}
	e.mu.Lock()
	e.tokenHash = ""
	e.mu.Unlock()
	err := e.batcher.Flush()
	if e.lobby != nil {
		if err == nil && result.Failure == nil && result.SinkErr == nil {
			err = e.lobby.AdmitRest()
		}
		err = cmp.Or(err, e.lobby.Flush())
		e.lobby.Close()
	}
	if result.SinkErr == nil {
		result.SinkErr = err
	}
	if _, isFileError := errors.AsType[*fs.PathError](result.SinkErr); isFileError {
		result.SinkErr = boltfile.WriteError(result.SinkErr) // a large cursor could not be set aside
	}
	e.finish(result)
	result.Release()
}

// guard lends the store for a write, unless the run has been stopped. Checking
// under the write lock is what makes a stop final.
func (e *execution) guard(fn func(*vault.Store) error) error {
	return e.service.connections.Collect(e.conn.ID, func(store *vault.Store) error {
		if e.ctx.Err() != nil {
			return api.Errorf(api.CodeRunAlreadyTerminal, "Run %s has ended.", e.id)
		}
		return fn(store)
	})
}

func (e *execution) commit(changes []recordlog.Change) error {
	if e.lobby != nil {
		if err := e.lobby.Flush(); err != nil {
			return err
		}
	}
	err := e.guard(func(store *vault.Store) error {
		done, err := apply(store, changes)
		if err != nil {
			return err
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		e.account.stored(done)
		return nil
	})
	crashpoint.At("run.after_batch")
	return err
}

// maxRejectionsLogged bounds the log of a connector whose every record is bad.
const maxRejectionsLogged = 50

// Record implements supervisor.Sink. A record that cannot be stored is
// reported to the owner, and does not stop the rest.
func (e *execution) Record(stream string, line []byte) error {
	declared := e.streams[stream]
	if declared == nil {
		return errors.New("the supervisor passed on a record of an undeclared stream")
	}
	change, rejection := ingest.Parse(declared, line, controldb.Now())
	if rejection == nil {
		if passed, err := e.passesOver(&change); passed || err != nil {
			return err
		}
	}
	e.mu.Lock()
	e.account.take(change, rejection != nil)
	if rejection != nil && e.account.counts.RecordsRejected <= maxRejectionsLogged {
		e.logLocked("rejected", stream, rejection.Code, rejection.Message)
	}
	e.mu.Unlock()
	if rejection != nil {
		return nil
	}
	return e.batcher.Add(change)
}

// Flush implements supervisor.Sink.
func (e *execution) Flush() error { return e.batcher.Flush() }

// Progress implements supervisor.Sink.
func (e *execution) Progress(p connector.Progress) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.progress = &api.RunProgress{Stream: p.Stream, Message: p.Message, Count: p.Count, Total: p.Total}
}

// Note implements supervisor.Sink, which bounds the notes' number and size.
func (e *execution) Note(n supervisor.Note) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.account.tally.Add(n)
	if n.Kind == supervisor.NoteAssistance {
		e.notice = n.Message
	}
	e.logLocked(string(n.Kind), n.Stream, n.Reason, n.Message)
}

func (e *execution) logLocked(kind, stream, reason, message string) {
	e.log = append(e.log, api.RunLogEntry{Time: controldb.Now(), Kind: kind, Stream: stream, Reason: reason, Message: message})
}
