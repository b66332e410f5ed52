package api

import "time"

// ConnectionStatus says whether a connection may collect.
type ConnectionStatus string

// The statuses of a connection.
const (
	StatusActive  ConnectionStatus = "active"
	StatusRevoked ConnectionStatus = "revoked"
)

// SourceKind says who collects a connection's records.
type SourceKind string

// The kinds of source.
const (
	SourceAccount SourceKind = "account"
	SourceManual  SourceKind = "manual"
	SourceDevice  SourceKind = "local_device"
)

// BindingDefaultAccount is the SourceBinding.Kind of a connection that an
// ingest made implicitly.
const BindingDefaultAccount = "default_account"

// SourceBinding says how a connection is tied to its source.
type SourceBinding struct {
	Kind     string `json:"kind,omitempty"`
	DeviceID string `json:"device_id,omitempty"`
}

// ConnectionIDs names a connection and its connector in an answer.
type ConnectionIDs struct {
	ConnectionID string `json:"connection_id"`
	ConnectorID  string `json:"connector_id"`
	ConnectorKey string `json:"connector_key"`
}

// Connection is one configured instance of a connector.
type Connection struct {
	Object string `json:"object"`
	ConnectionIDs
	// ConnectorInstanceID repeats ConnectionID under the protocol's older name.
	ConnectorInstanceID string `json:"connector_instance_id"`
	DisplayName         string `json:"display_name"`
	// LabelStatus is "owner_set", or "fallback" while the name is the connector's.
	LabelStatus   string           `json:"label_status"`
	Status        ConnectionStatus `json:"status"`
	SourceKind    SourceKind       `json:"source_kind"`
	SourceBinding SourceBinding    `json:"source_binding"`
	OrgID         string           `json:"org_id"`
	ProjectID     string           `json:"project_id"`
	AuthConfigID  string           `json:"auth_config_id"`
	CreatedAt     time.Time        `json:"created_at"`
	UpdatedAt     time.Time        `json:"updated_at"`
	RevokedAt     *time.Time       `json:"revoked_at"`

	RecordCount int64 `json:"record_count"`
	// SizeBytes is the disk space that the connection takes, and ContentBytes the
	// size of its records and attachments before compression.
	SizeBytes    int64 `json:"size_bytes"`
	ContentBytes int64 `json:"content_bytes"`
	// Indexing means that the search index is catching up. Searches are complete meanwhile, but slower.
	Indexing bool `json:"indexing,omitempty"`
	// Rewrite is there while the store is being converted or compacted.
	Rewrite      *RewriteProgress `json:"rewrite,omitempty"`
	Streams      []StreamCount    `json:"streams"`
	LastIngestAt *time.Time       `json:"last_ingest_at"`
	ActiveRunID  string           `json:"active_run_id,omitempty"`
	LastRun      *RunSummary      `json:"last_run"`
	Schedule     *Schedule        `json:"schedule"`

	ProviderOutcome  ProviderOutcome `json:"provider_outcome,omitempty"`
	SupportedActions []Action        `json:"supported_actions"`

	// Settings and SecretNames are filled in when one connection is asked for.
	// A secret's value is never returned.
	Settings    map[string]string `json:"settings,omitempty"`
	SecretNames []string          `json:"secret_names,omitempty"`
	// MissingOriginals is filled in then too, if any record lacks its original.
	MissingOriginals *MissingOriginals `json:"missing_originals,omitempty"`
}

// StreamCount is how many records a connection holds in one stream.
type StreamCount struct {
	Name        string `json:"name"`
	RecordCount int64  `json:"record_count"`
}

// ConnectionFilter narrows a list of connections. With no Limit, all are returned.
type ConnectionFilter struct {
	ConnectorID  string           `json:"-" query:"connector_id"`
	Status       ConnectionStatus `json:"-" query:"status"`
	Project      string           `json:"-" query:"project_id"`
	AuthConfigID string           `json:"-" query:"auth_config_id"`
	// Brief leaves supported_actions empty, which shrinks a long list severalfold.
	Brief bool `json:"-" query:"brief"`
	Page
}

// NewConnection asks for a connection. It does not start a run.
type NewConnection struct {
	ConnectorID string `json:"connector_id"`
	DisplayName string `json:"display_name,omitempty"`
	// Project is a project's id or name.
	Project      string            `json:"project_id,omitempty"`
	AuthConfigID string            `json:"auth_config_id,omitempty"`
	Settings     map[string]string `json:"settings,omitempty"`
	Secrets      map[string]string `json:"secrets,omitempty"`
	// WithoutSource waives the required settings and secrets, for a connection
	// that an upload or an export will fill.
	WithoutSource bool `json:"without_source,omitempty"`
}

// SourceUpload names a file that a connection is to read from now on.
type SourceUpload struct {
	// FileName is "upload" if left out. An earlier upload of the name is replaced.
	FileName string `json:"-" query:"file_name"`
	// Hold changes nothing until a run names the file in [RunSource.Upload].
	Hold bool `json:"-" query:"hold"`
}

// Rename gives a connection a display name of 1 to 200 characters.
type Rename struct {
	DisplayName string `json:"display_name"`
}

// Reconfigure replaces the named settings and secrets of a connection and
// keeps the rest. An empty value removes one.
type Reconfigure struct {
	Settings map[string]string `json:"settings,omitempty"`
	Secrets  map[string]string `json:"secrets,omitempty"`
}

// Schedule makes a connection run at intervals.
type Schedule struct {
	Object              string `json:"object"`
	ConnectionID        string `json:"connection_id"`
	ConnectorID         string `json:"connector_id"`
	ConnectorInstanceID string `json:"connector_instance_id"`
	Enabled             bool   `json:"enabled"`
	IntervalSeconds     int64  `json:"interval_seconds"`
	JitterSeconds       int64  `json:"jitter_seconds"`
	// EffectiveMode is "automatic" or "paused".
	EffectiveMode        string     `json:"effective_mode"`
	HumanAttentionNeeded bool       `json:"human_attention_needed"`
	ConsecutiveFailures  int        `json:"consecutive_failures"`
	CreatedAt            time.Time  `json:"created_at"`
	UpdatedAt            time.Time  `json:"updated_at"`
	ActiveRunID          *string    `json:"active_run_id"`
	NextDueAt            *time.Time `json:"next_due_at"`
	LastStartedAt        *time.Time `json:"last_started_at"`
	LastFinishedAt       *time.Time `json:"last_finished_at"`
	LastSuccessfulAt     *time.Time `json:"last_successful_at"`
	LastErrorCode        *string    `json:"last_error_code"`
	IneligibilityReason  *string    `json:"ineligibility_reason"`

	AutomationMode AutomationMode `json:"automation_mode"`
	// MinimumIntervalWarning says that the connector advises a longer interval.
	MinimumIntervalWarning string `json:"minimum_interval_warning,omitempty"`
}

// ActionStatus says whether an action can be called now.
type ActionStatus string

// The statuses of an action.
const (
	ActionSupported   ActionStatus = "supported"
	ActionUnsupported ActionStatus = "unsupported"
)

// Action advertises one thing that an owner agent can do. An unsupported one
// has no method or URL, and ReasonCode is the error that it would get.
type Action struct {
	Family     string       `json:"family"`
	Status     ActionStatus `json:"status"`
	Method     *string      `json:"method"`
	URL        *string      `json:"url"`
	Reason     string       `json:"reason,omitempty"`
	ReasonCode Code         `json:"reason_code,omitempty"`
}
