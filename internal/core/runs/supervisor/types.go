// Package supervisor runs one connector process and holds it to the run
// protocol. It stores nothing: records go to a Sink, and the checkpoints that
// may be committed come back in the Result.
package supervisor

import (
	"context"
	"encoding/json"
	"time"

	"pdpp/internal/base/sandbox"
	"pdpp/pkg/connector"
)

// Spec is everything needed to start one run.
type Spec struct {
	RunID    string
	Manifest *connector.Manifest
	Command  []string
	Dir      string
	// SpoolDir takes large cursors as they arrive, sealed and without a name.
	SpoolDir string
	// Env is the process's whole environment.
	Env []string
	// Sandbox confines the process, unless nil.
	Sandbox *sandbox.Policy
	// Secrets are removed from every note, progress, question and failure.
	Secrets []string
	// State holds the committed checkpoints by stream; empty means a first run.
	State map[string]Cursor
	// Gaps is Result.Gaps of the last run that returned any.
	Gaps json.RawMessage
	// Stored returns the connection's records after a page's Next. An error ends
	// the run as one of the sink's does.
	Stored func(stream, after string) (StoredPage, error)
	// RenewToken replaces the run's OAuth access token. It is nil if the run has none.
	RenewToken func() (string, error)
	// IdleTimeout fails a connector that writes no protocol line for this long
	// while nothing is being asked of the owner. Zero means DefaultIdleTimeout.
	IdleTimeout time.Duration
}

// Sink receives what a connector produces. An error from Record, Flush or Commit ends
// the run and comes back as Result.SinkErr.
type Sink interface {
	// Record takes a RECORD line of a declared stream. The line is valid JSON
	// and belongs to the sink only until the call returns.
	Record(stream string, line []byte) error
	// Flush returns once every record taken so far is durable.
	Flush() error
	// Commit saves a checkpoint during the run. Its records are durable.
	Commit(stream string, cursor Cursor) error
	Progress(connector.Progress)
	// Note may be called from several goroutines.
	Note(Note)
	// Ask waits for the owner's answer. It returns a cancelled Answer if ctx ends.
	Ask(ctx context.Context, q Question) Answer
}

// NoteKind says where a Note came from.
type NoteKind string

// The kinds of Note.
const (
	NoteSkip NoteKind = "skip"
	// NoteRemark is a skip whose reason says that nothing was left out.
	NoteRemark     NoteKind = "note"
	NoteAssistance NoteKind = "assistance"
	NoteStderr     NoteKind = "stderr"
	// NoteRuntime is the supervisor's own remark, such as a checkpoint held back.
	NoteRuntime NoteKind = "runtime"
)

// Note is a message for the owner. It may quote records and paths.
type Note struct {
	Kind    NoteKind
	Stream  string
	Reason  string
	Message string
	// Count is how many things a skip or a remark stands for. Zero means one.
	Count int64
}

// Question is an INTERACTION.
type Question struct {
	RequestID string
	Kind      string
	Message   string
	// Fields is what to ask for, in order; none when a confirmation is enough.
	Fields    []connector.Input
	ExpiresAt time.Time
}

// Answer is the owner's reply. Its values are never stored or logged.
type Answer struct {
	Cancelled bool
	Values    map[string]string
}

// Failure is why a run did not succeed.
type Failure struct {
	// Reason is one of this package's fixed codes, so it is safe to audit.
	Reason string
	// Code, Message and RecoveryHint may be the connector's own words.
	Code         string
	Message      string
	RecoveryHint string
	Retryable    bool
}

// Result is how a run ended. By then the process and its children are gone.
type Result struct {
	// Cancelled means that the context ended; it outranks any DONE.
	Cancelled bool
	SinkErr   error
	Failure   *Failure
	// Checkpoints may be committed, by stream: their records are durable.
	Checkpoints map[string]Cursor
	// Gaps is to be committed with Checkpoints, unless nil.
	Gaps  json.RawMessage
	Tally Tally

	long longStates
}

// Release gives back the room of large checkpoints, which can then no longer be read.
func (r *Result) Release() { r.long.release() }
