package api

import "time"

// NewIntent asks what the owner must do to connect a source. The settings and
// secrets are applied once they have done it.
type NewIntent struct {
	NewConnection
	// CollectionScope is passed on to a local collector.
	CollectionScope *CollectionScope `json:"collection_scope,omitempty"`
}

// CollectionScope tells a local collector what to read. The daemon does not enforce it.
type CollectionScope struct {
	Since       string   `json:"since,omitempty"`
	SourceRoots []string `json:"source_roots,omitempty"`
}

// NewSignIn asks to replace a connection's OAuth token.
type NewSignIn struct {
	// AuthConfigID, if set, also moves the connection to that auth config of its project.
	AuthConfigID string `json:"auth_config_id,omitempty"`
}

// IntentStatus says how far an intent has come.
type IntentStatus string

// The statuses of an intent. A blocked one has no step that would complete it.
const (
	IntentPending   IntentStatus = "pending"
	IntentBlocked   IntentStatus = "blocked"
	IntentCompleted IntentStatus = "completed"
	IntentFailed    IntentStatus = "failed"
	IntentCancelled IntentStatus = "cancelled"
	IntentExpired   IntentStatus = "expired"
)

// StepKind says what an intent asks of the owner.
type StepKind string

// The kinds of step.
const (
	StepOpenURL         StepKind = "open_url"
	StepCaptureSecret   StepKind = "capture_static_secret"
	StepImportFile      StepKind = "provide_import_file"
	StepEnrollCollector StepKind = "enroll_local_collector"
	// StepManual is that of a source that needs the owner at a browser.
	StepManual      StepKind = "manual_runbook"
	StepNeedsConfig StepKind = "needs_deployment_config"
	StepUnsupported StepKind = "unsupported"
)

// Intent is a connection that waits for its owner.
type Intent struct {
	Object       string       `json:"object"`
	IntentID     string       `json:"intent_id"`
	Status       IntentStatus `json:"status"`
	ConnectorID  string       `json:"connector_id"`
	ConnectorKey string       `json:"connector_key"`
	DisplayName  string       `json:"display_name,omitempty"`
	OrgID        string       `json:"org_id"`
	ProjectID    string       `json:"project_id,omitempty"`
	AuthConfigID string       `json:"auth_config_id,omitempty"`
	// Settings and SecretNames are those that a pending intent will apply.
	Settings    map[string]string `json:"settings,omitempty"`
	SecretNames []string          `json:"secret_names,omitempty"`
	// ConnectionID is the connection that the intent made, or signs in again.
	ConnectionID string `json:"connection_id,omitempty"`
	// ConnectionActive means that the intent is completed, and its connection is active now.
	ConnectionActive bool `json:"connection_active"`

	ConnectorModality string `json:"connector_modality"`
	SetupModality     string `json:"setup_modality"`
	SupportState      string `json:"support_state"`
	// Validation is "first_sync": only a run shows whether the connection works.
	Validation *string `json:"validation"`
	// ProofGate and RunbookPath are the protocol's, and always null here.
	ProofGate   *string   `json:"proof_gate"`
	RunbookPath *string   `json:"runbook_path"`
	Readiness   Readiness `json:"deployment_readiness"`
	NextStep    Step      `json:"next_step"`
	// Failure says why a failed intent failed.
	Failure   *Error    `json:"failure,omitempty"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
}

// Readiness says whether the daemon is set up to sign in to a source.
type Readiness struct {
	// State is "ready", "needs_config" or "not_applicable".
	State    string    `json:"state"`
	Blockers []Blocker `json:"blockers"`
	// Guidance says how to clear the blockers.
	Guidance *string `json:"guidance"`
}

// Blocker is a setting that is still missing.
type Blocker struct {
	Key    string `json:"key"`
	Label  string `json:"label"`
	Secret bool   `json:"secret"`
}

// Step is what the owner does next.
type Step struct {
	Kind   StepKind `json:"kind"`
	Reason string   `json:"reason"`
	// URL is a page for the owner to open, and Command does the same at a terminal.
	URL     string `json:"url,omitempty"`
	Command string `json:"command,omitempty"`

	CaptureEndpoint string `json:"capture_endpoint,omitempty"`
	UploadEndpoint  string `json:"upload_endpoint,omitempty"`

	// EnrollmentCode is returned once, when the intent is made.
	EnrollmentCode   string           `json:"enrollment_code,omitempty"`
	EnrollEndpoint   string           `json:"enroll_endpoint,omitempty"`
	LocalBindingName string           `json:"local_binding_name,omitempty"`
	CollectionScope  *CollectionScope `json:"collection_scope,omitempty"`
	ExpiresAt        *time.Time       `json:"expires_at,omitempty"`
}
