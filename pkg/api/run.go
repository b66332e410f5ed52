package api

import "time"

// RunStatus says whether a run has ended, and how.
type RunStatus string

// The statuses of a run.
const (
	RunActive    RunStatus = "active"
	RunSucceeded RunStatus = "succeeded"
	RunFailed    RunStatus = "failed"
	RunCancelled RunStatus = "cancelled"
)

// Trigger is what started a run.
type Trigger string

// The triggers of a run.
const (
	TriggerManual    Trigger = "manual"
	TriggerScheduled Trigger = "scheduled"
	// TriggerDevice is a run that a collector made elsewhere and reported.
	TriggerDevice Trigger = "device"
	// TriggerRestore is a client sending the records of an export.
	TriggerRestore Trigger = "restore"
	// TriggerVerify reads a source and stores nothing. It fails unless the copy is whole.
	TriggerVerify Trigger = "verify"
)

// RunOptions qualifies a run.
type RunOptions struct {
	// Full ignores the checkpoints and collects everything again.
	Full bool `json:"full,omitempty"`
	// Source, if not nil, changes what the connection reads. The change is undone
	// if the run is refused, fails or is cancelled, unless the daemon's stop ended it.
	Source *RunSource `json:"source,omitempty"`
}

// RunSource is a new source for a connection.
type RunSource struct {
	// Settings replace those of the same names. An empty value removes one.
	Settings map[string]string `json:"settings,omitempty"`
	// Upload is the name of a file that was uploaded with [SourceUpload.Hold].
	Upload string `json:"upload,omitempty"`
}

// RestoreReport is a client's word on a restore that it began. A restore that
// has had none for a minute fails.
type RestoreReport struct {
	// Status is empty while it goes on, and then "succeeded" or "failed".
	Status RunStatus `json:"status,omitempty"`
	// Message says how far it has come, or why it failed.
	Message      string `json:"message,omitempty"`
	DoneBytes    int64  `json:"done_bytes,omitempty"`
	TotalBytes   int64  `json:"total_bytes,omitempty"`
	RecordsRead  int64  `json:"records_read,omitempty"`
	NotReadCount int64  `json:"not_read_count,omitempty"`
	PassedOver
}

// RunStarted answers a request to run. Status is "started".
type RunStarted struct {
	RunID        string  `json:"run_id"`
	ConnectionID string  `json:"connection_id"`
	TraceID      string  `json:"trace_id"`
	Status       string  `json:"status"`
	TriggerKind  Trigger `json:"trigger_kind"`

	AutomationMode AutomationMode `json:"automation_mode"`
	// AutomationSummary is AutomationMode in words.
	AutomationSummary string `json:"automation_summary"`
}

// Run is one execution of a connector for a connection.
type Run struct {
	Object string `json:"object"`
	RunID  string `json:"run_id"`
	ConnectionIDs
	ConnectorInstanceID string     `json:"connector_instance_id"`
	Status              RunStatus  `json:"status"`
	TriggerKind         Trigger    `json:"trigger_kind"`
	TraceID             string     `json:"trace_id"`
	StartedAt           time.Time  `json:"started_at"`
	CompletedAt         *time.Time `json:"completed_at"`
	// TerminalReason is a code, such as "owner_cancelled"; nil after success.
	TerminalReason *string `json:"terminal_reason"`
	RunCounts
	// Failure has its connector's words only when one run is asked for.
	Failure *RunFailure `json:"failure"`
	// Progress and Interaction are set only while the run is active.
	Progress    *RunProgress `json:"progress,omitempty"`
	Interaction *Interaction `json:"interaction,omitempty"`
	// Notice is the connector's latest request for help that needs no answer.
	Notice string `json:"notice,omitempty"`
}

// RunCounts says what a run did.
type RunCounts struct {
	RecordsEmitted int64 `json:"records_emitted"`
	// RecordsChanged is how many were new, different or removed.
	RecordsChanged  int64 `json:"records_changed"`
	RecordsRejected int64 `json:"records_rejected"`
	// SkipCount is how many things the connector reported leaving out.
	SkipCount int64 `json:"skip_count"`
	// HarmlessSkips is how many of those lose nothing, such as files of other kinds and a table's title.
	HarmlessSkips int64 `json:"harmless_skips,omitempty"`

	// RecordsRead is how many items the source gave. Each is a repeat of one
	// before it in the run, new, rejected, passed over, or [RunCounts.AlreadyStored].
	RecordsRead     int64 `json:"records_read"`
	RecordsRepeated int64 `json:"records_repeated"`
	RecordsNew      int64 `json:"records_new"`
	// NotReadCount is how many of the skips are items or files that may hold data.
	NotReadCount int64 `json:"not_read_count"`
	// AttachmentsNew counts files with the same content once.
	AttachmentsNew int64 `json:"attachments_new"`
	// NoteCount is how many guesses and doubts there were about what was stored.
	NoteCount int64 `json:"note_count"`
	PassedOver
}

// AlreadyStored is how many of the items read had a record before the run.
func (c RunCounts) AlreadyStored() int64 {
	return max(c.RecordsRead-c.RecordsRepeated-c.RecordsNew-c.RecordsRejected-c.RecordsBlocked-c.RecordsKeptOut, 0)
}

// RunFailure is why a run failed.
type RunFailure struct {
	Reason       string `json:"reason"`
	Code         string `json:"code,omitempty"`
	Message      string `json:"message,omitempty"`
	RecoveryHint string `json:"recovery_hint,omitempty"`
	Retryable    bool   `json:"retryable"`
}

// RunProgress is a connector's latest word on how far it has come.
type RunProgress struct {
	Stream  string `json:"stream,omitempty"`
	Message string `json:"message"`
	Count   int64  `json:"count,omitempty"`
	Total   int64  `json:"total,omitempty"`
}

// Interaction is a question that a run is waiting on.
type Interaction struct {
	RequestID string           `json:"request_id"`
	Kind      string           `json:"kind"`
	Message   string           `json:"message"`
	Fields    []ConnectorInput `json:"fields"`
	ExpiresAt time.Time        `json:"expires_at"`
}

// Answer replies to an Interaction. Its values are never stored or logged.
type Answer struct {
	// RequestID, if set, must be the pending question's.
	RequestID string            `json:"request_id,omitempty"`
	Cancel    bool              `json:"cancel,omitempty"`
	Values    map[string]string `json:"values,omitempty"`
}

// RunSummary is a run as its connection mentions it.
type RunSummary struct {
	RunID         string     `json:"run_id"`
	Status        RunStatus  `json:"status"`
	StartedAt     time.Time  `json:"started_at"`
	FinishedAt    *time.Time `json:"finished_at"`
	FailureReason *string    `json:"failure_reason"`
}

// RunFilter narrows a list of runs, which comes newest first.
type RunFilter struct {
	ConnectionID string    `json:"-" query:"connection_id"`
	Status       RunStatus `json:"-" query:"status"`
	Page
}

// RunLogEntry is one message that a run left for the owner.
type RunLogEntry struct {
	Time time.Time `json:"time"`
	// Kind is "skip", "note", "rejected", "assistance", "stderr", "runtime" or "error".
	Kind    string `json:"kind"`
	Stream  string `json:"stream,omitempty"`
	Reason  string `json:"reason,omitempty"`
	Message string `json:"message"`
}

// RunCancelAck answers a cancel, by when the run has stopped.
type RunCancelAck struct {
	Object string `json:"object"`
	RunID  string `json:"run_id"`
	Status string `json:"status"`
}
