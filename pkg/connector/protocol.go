package connector

import "encoding/json"

// MessageType tells the lines of the run protocol apart.
type MessageType string

// The message types that the kit sends and receives.
const (
	TypeStart      MessageType = "START"
	TypeRecord     MessageType = "RECORD"
	TypeState      MessageType = "STATE"
	TypeProgress   MessageType = "PROGRESS"
	TypeSkipResult MessageType = "SKIP_RESULT"
	TypeDone       MessageType = "DONE"
)

// EnvAccessToken names the variable that holds a fresh OAuth access token.
const EnvAccessToken = "PDPP_ACCESS_TOKEN"

// Start is the first line that a connector reads.
type Start struct {
	Type           MessageType                `json:"type"`
	RunID          string                     `json:"run_id"`
	CollectionMode string                     `json:"collection_mode"`
	Scope          Scope                      `json:"scope"`
	State          map[string]json.RawMessage `json:"state"`
	Bindings       map[string]struct{}        `json:"bindings"`
	// StoredRecords means that the runtime answers [Run.Stored].
	StoredRecords bool `json:"stored_records,omitempty"`
	// TokenRenewal means that the runtime answers [Run.RenewAccessToken].
	TokenRenewal bool `json:"token_renewal,omitempty"`
}

// Scope lists the streams that a run is to collect.
type Scope struct {
	Streams []ScopeStream `json:"streams"`
}

// ScopeStream is one stream of a [Scope].
type ScopeStream struct {
	Name string `json:"name"`
}

// Progress tells the owner how far a run has come. Total is zero if unknown.
type Progress struct {
	Stream  string `json:"stream,omitempty"`
	Message string `json:"message"`
	Count   int64  `json:"count,omitempty"`
	Total   int64  `json:"total,omitempty"`
}

// Skip tells the owner about something that was left out.
type Skip struct {
	Stream  string `json:"stream,omitempty"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
	// Count is how many things it stands for. Zero means one.
	Count int64 `json:"count,omitempty"`
}

// Error is why a run failed. Code matches [a-z][a-z0-9_]{0,63}; Message names
// the cause and what the owner can do about it. RecoveryHint is empty or one of
// retry_by_runtime, retry_on_connector_upgrade, refresh_credentials,
// manual_action_required, update_selector, upstream_unblock, not_retriable and unknown.
type Error struct {
	Code         string `json:"code,omitempty"`
	Message      string `json:"message"`
	Retryable    bool   `json:"retryable"`
	RecoveryHint string `json:"recovery_hint,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// BlobRef points at uploaded bytes. Put it in a record under "blob_ref", at
// the top level or inside a nested value.
type BlobRef struct {
	BlobID    string `json:"blob_id"`
	MIMEType  string `json:"mime_type"`
	SizeBytes int64  `json:"size_bytes"`
	SHA256    string `json:"sha256"`
}
