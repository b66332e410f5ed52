package api

import (
	"encoding/json"
	"time"
)

// AuditVersion names the shape of an AuditEvent.
const AuditVersion = "reference.spine.v1"

// AuditEvent is one entry of the hash-chained audit log. It holds ids, codes,
// counts and display names: never a secret, a setting, a path or record content.
type AuditEvent struct {
	EventID   string `json:"event_id"`
	EventType string `json:"event_type"`
	Version   string `json:"version,omitempty"`
	// Status is "succeeded" or "failed".
	Status     string    `json:"status"`
	OccurredAt time.Time `json:"occurred_at"`
	// RecordedAt is OccurredAt, since an event commits with its change.
	RecordedAt time.Time `json:"recorded_at,omitzero"`
	TraceID    string    `json:"trace_id"`
	RequestID  string    `json:"request_id,omitempty"`
	ActorType  string    `json:"actor_type"`
	ActorID    string    `json:"actor_id,omitempty"`
	ClientID   string    `json:"client_id,omitempty" nullable:"true"`
	// SubjectType is "subject", and SubjectID is the org.
	SubjectType string    `json:"subject_type,omitempty"`
	SubjectID   string    `json:"subject_id"`
	ProjectID   string    `json:"project_id,omitempty"`
	ObjectType  string    `json:"object_type"`
	ObjectID    string    `json:"object_id,omitempty"`
	GrantID     string    `json:"grant_id,omitempty" nullable:"true"`
	RunID       string    `json:"run_id,omitempty" nullable:"true"`
	StreamID    string    `json:"stream_id,omitempty" nullable:"true"`
	Data        AuditData `json:"data"`
	Sequence    uint64    `json:"sequence"`
	// Hash covers this event and the hash of the one before.
	Hash string `json:"hash,omitempty"`
}

// MarshalJSON writes null for the ids that an event lacks, as the protocol has it.
func (e AuditEvent) MarshalJSON() ([]byte, error) {
	type event AuditEvent
	type data struct {
		AuditData
		ClientID   *string `json:"client_id"`
		ClientName *string `json:"client_name"`
	}
	return json.Marshal(struct {
		event
		ClientID *string `json:"client_id"`
		GrantID  *string `json:"grant_id"`
		RunID    *string `json:"run_id"`
		StreamID *string `json:"stream_id"`
		Data     data    `json:"data"`
	}{
		event(e), orNull(e.ClientID), orNull(e.GrantID), orNull(e.RunID), orNull(e.StreamID),
		data{e.Data, orNull(e.Data.ClientID), orNull(e.Data.ClientName)},
	})
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// AuditData is the detail of an AuditEvent.
type AuditData struct {
	ActorKind      string `json:"actor_kind"`
	AuthTokenKind  string `json:"auth_token_kind,omitempty"`
	ClientID       string `json:"client_id,omitempty" nullable:"true"`
	ClientName     string `json:"client_name,omitempty" nullable:"true"`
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
	Erasure         *Erasure         `json:"erasure,omitempty"`
	Error           *AuditError      `json:"error,omitempty"`
	// PlanID, RuleID and DestroyedKeyCount are of an erasure by query.
	PlanID            string `json:"plan_id,omitempty"`
	RuleID            string `json:"rule_id,omitempty"`
	DestroyedKeyCount int64  `json:"destroyed_key_count,omitempty"`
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
	Type    string `json:"-" query:"type"`
	Status  string `json:"-" query:"status"`
	TraceID string `json:"-" query:"trace_id"`
	// ClientID keeps what a client did, and what was done to it.
	ClientID string `json:"-" query:"client_id"`
	GrantID  string `json:"-" query:"grant_id"`
	RunID    string `json:"-" query:"run_id"`
	// ConnectorKey goes by the protocol's name for it.
	ConnectorKey string `json:"-" query:"source_id"`
	// Text is looked for, in any case, in the event's type, ids and names, and in its action in words, such as "sign in".
	Text  string    `json:"-" query:"q"`
	Since time.Time `json:"-" query:"since"`
	Until time.Time `json:"-" query:"until"`
	Page
}

// TraceSummary is one request or run in the list of traces.
type TraceSummary struct {
	Object  string `json:"object"`
	TraceID string `json:"trace_id"`
	// Kinds are its event types, each once, in order of first appearance.
	Kinds      []string `json:"kinds"`
	EventCount int      `json:"event_count"`
	// Status is that of its last event.
	Status  string    `json:"status"`
	FirstAt time.Time `json:"first_at"`
	LastAt  time.Time `json:"last_at"`
}

// AuditTrace is the events of one request, run or grant, oldest first. TraceID
// is that of the first.
type AuditTrace struct {
	Object         string       `json:"object"`
	TraceID        string       `json:"trace_id"`
	Data           []AuditEvent `json:"data"`
	EventCount     int          `json:"event_count"`
	Limit          int          `json:"limit"`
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
