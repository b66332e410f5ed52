package api

import "time"

// AuditEvent is one entry of the hash-chained audit log. It holds ids, codes,
// counts and display names: never a secret, a setting, a path or record content.
type AuditEvent struct {
	EventID   string `json:"event_id"`
	EventType string `json:"event_type"`
	// Status is "succeeded" or "failed".
	Status     string    `json:"status"`
	OccurredAt time.Time `json:"occurred_at"`
	TraceID    string    `json:"trace_id"`
	RequestID  string    `json:"request_id,omitempty"`
	ActorType  string    `json:"actor_type"`
	ActorID    string    `json:"actor_id,omitempty"`
	ClientID   string    `json:"client_id,omitempty"`
	// SubjectID is the org.
	SubjectID  string    `json:"subject_id"`
	ProjectID  string    `json:"project_id,omitempty"`
	ObjectType string    `json:"object_type"`
	ObjectID   string    `json:"object_id,omitempty"`
	GrantID    string    `json:"grant_id,omitempty"`
	RunID      string    `json:"run_id,omitempty"`
	StreamID   string    `json:"stream_id,omitempty"`
	Data       AuditData `json:"data"`
	Sequence   uint64    `json:"sequence"`
	// Hash covers this event and the hash of the one before.
	Hash string `json:"hash,omitempty"`
}

// AuditData is the detail of an AuditEvent.
type AuditData struct {
	ActorKind      string `json:"actor_kind"`
	AuthTokenKind  string `json:"auth_token_kind,omitempty"`
	ClientID       string `json:"client_id,omitempty"`
	ClientName     string `json:"client_name,omitempty"`
	TargetResource string `json:"target_resource"`
	Operation      string `json:"operation"`
	Outcome        string `json:"outcome"`
	ConnectionID   string `json:"connection_id,omitempty"`
	ConnectorKey   string `json:"connector_key,omitempty"`
	DisplayName    string `json:"display_name,omitempty"`
	// Selector is how the caller named the connection: "connection_id" or "connector_id".
	Selector string `json:"selector,omitempty"`
	JobID    string `json:"job_id,omitempty"`
	// Reason is a code that qualifies the outcome.
	Reason          string           `json:"reason,omitempty"`
	Role            string           `json:"role,omitempty"`
	NextStepKind    string           `json:"next_step_kind,omitempty"`
	ProviderOutcome ProviderOutcome  `json:"provider_outcome,omitempty"`
	RecordCount     *int64           `json:"record_count,omitempty"`
	RejectedCount   int64            `json:"rejected_count,omitempty"`
	ConnectionCount int64            `json:"connection_count,omitempty"`
	FailedCount     int64            `json:"failed_count,omitempty"`
	DeletionSummary *DeletionSummary `json:"deletion_summary,omitempty"`
	Error           *AuditError      `json:"error,omitempty"`
	// SuppressedCount is how many refusals of unauthenticated callers went
	// unrecorded before this one.
	SuppressedCount int64 `json:"suppressed_count,omitempty"`
}

// AuditError is the refusal that a failed event records.
type AuditError struct {
	Code       Code `json:"code"`
	HTTPStatus int  `json:"http_status"`
}

// AuditFilter narrows the audit log, which comes newest first.
type AuditFilter struct {
	ConnectionID string `json:"-" query:"connection_id"`
	// Type is an event type, or some whole words of one: "delete", "run", "connection.revoke".
	Type    string    `json:"-" query:"type"`
	Status  string    `json:"-" query:"status"`
	TraceID string    `json:"-" query:"trace_id"`
	Since   time.Time `json:"-" query:"since"`
	Until   time.Time `json:"-" query:"until"`
	Page
}

// AuditTrace is the events of one request or run, oldest first.
type AuditTrace struct {
	Object         string       `json:"object"`
	TraceID        string       `json:"trace_id"`
	Data           []AuditEvent `json:"data"`
	EventCount     int          `json:"event_count"`
	NextCursor     *string      `json:"next_cursor"`
	Truncated      bool         `json:"truncated"`
	TerminalStatus string       `json:"terminal_status"`
}

// AuditVerification is the result of checking the whole chain.
type AuditVerification struct {
	Object     string `json:"object"`
	Valid      bool   `json:"valid"`
	EventCount uint64 `json:"event_count"`
	// Head is the last hash. Keep it elsewhere to detect a rewritten log.
	Head string `json:"head,omitempty"`
	// BrokenAt is the sequence number of the first altered or missing event.
	BrokenAt uint64 `json:"broken_at,omitempty"`
}
