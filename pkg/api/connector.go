package api

import (
	"encoding/json"
	"time"

	"pdpp/pkg/connector"
)

// Connector is a kind of source: a template, never the target of a revoke or delete.
type Connector struct {
	Object       string `json:"object"`
	ConnectorID  string `json:"connector_id"`
	ConnectorKey string `json:"connector_key"`
	DisplayName  string `json:"display_name"`
	Description  string `json:"description,omitempty"`
	Version      string `json:"version"`
	BuiltIn      bool   `json:"built_in"`
	// Icon is nil: manifests here carry none.
	Icon *string `json:"icon"`
	// RegistrationStatus is "registered", since only installed connectors are listed.
	RegistrationStatus string  `json:"registration_status"`
	Listing            Listing `json:"public_listing"`
	// IngestOnly means that there is no program to run.
	IngestOnly bool `json:"ingest_only"`
	// Command is shown to the owner of the machine only.
	Command []string `json:"command,omitempty"`
	// Sandbox is nil when there is no program.
	Sandbox *Sandbox `json:"sandbox,omitempty"`
	// ReplacesBuiltIn means that a built-in connector of this key is set aside until this one is removed.
	ReplacesBuiltIn bool `json:"replaces_built_in,omitempty"`
	// AuthKind is "oauth" for a connector that can sign in that way.
	AuthKind string `json:"auth_kind,omitempty"`
	// Modality is "local_collector", "browser_bound", "api_network" or "unknown".
	Modality string `json:"connector_modality"`

	StreamCount      int                 `json:"stream_count"`
	Streams          []ConnectorStream   `json:"streams"`
	Inputs           []ConnectorInput    `json:"inputs"`
	ConnectionCount  int                 `json:"connection_count"`
	Connections      []ConnectionSummary `json:"connections"`
	SupportedActions []Action            `json:"supported_actions"`
	SetupPlan        SetupPlan           `json:"setup_plan"`
}

// Listing says how far a connector can be relied on.
type Listing struct {
	// Tier is "supported" for a built-in connector, and "development" for an
	// installed one, for which nothing vouches.
	Tier string `json:"tier"`
}

// SetupPlan says what an intent for a connector would ask of the owner.
type SetupPlan struct {
	NextStepKind  string    `json:"next_step_kind"`
	SetupModality string    `json:"setup_modality"`
	SupportState  string    `json:"support_state"`
	Readiness     Readiness `json:"deployment_readiness"`
	// OwnerActionable is false when an intent would be unsupported.
	OwnerActionable bool `json:"owner_actionable"`
	// ProofGate and RunbookPath are the protocol's, and always null here.
	ProofGate   *string `json:"proof_gate"`
	RunbookPath *string `json:"runbook_path"`
}

// ConnectorStream describes one of a connector's streams.
type ConnectorStream struct {
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Fields      []string `json:"fields"`
	// SummaryFields are the fields that best describe a record in a table.
	SummaryFields []string `json:"summary_fields,omitempty"`
	PrimaryKey    []string `json:"primary_key"`
	CursorField   string   `json:"cursor_field,omitempty"`
	// Meaning says which fields are a record's time, title, parties and amount.
	Meaning connector.Meaning `json:"meaning,omitzero"`
}

// ConnectorInput is a setting or secret that a connector declares.
type ConnectorInput struct {
	Name        string `json:"name"`
	Label       string `json:"label,omitempty"`
	Description string `json:"description,omitempty"`
	// Required inputs are worth asking for. Only an Enforced one keeps a
	// connection from being added without it.
	Required bool `json:"required"`
	Enforced bool `json:"enforced,omitempty"`
	Secret   bool `json:"secret"`
	// Path marks a file or folder on the daemon's machine; send it absolute.
	Path bool `json:"path"`
	// Source marks the path that names the owner's data, and Folder a path that must not be a file.
	Source bool `json:"source,omitempty"`
	Folder bool `json:"folder,omitempty"`
	// Usual is where the data is on most machines. It is not a default.
	Usual string `json:"usual,omitempty"`
	// Aliases are other names that the same input is accepted under.
	Aliases []string `json:"aliases,omitempty"`
}

// ConnectionSummary is a connection as its connector lists it.
type ConnectionSummary struct {
	Object string `json:"object"`
	ConnectionIDs
	DisplayName string           `json:"display_name"`
	Status      ConnectionStatus `json:"status"`
	// ConnectorInstanceID is ConnectionID's older name.
	ConnectorInstanceID string     `json:"connector_instance_id"`
	LabelStatus         string     `json:"label_status"`
	SourceKind          SourceKind `json:"source_kind"`
	CreatedAt           time.Time  `json:"created_at"`
	UpdatedAt           time.Time  `json:"updated_at"`
	RevokedAt           *time.Time `json:"revoked_at"`
}

// InstallConnector adds a connector, or replaces the one with the same key.
type InstallConnector struct {
	Manifest json.RawMessage `json:"manifest"`
	// Command starts with an absolute path. None means ingest only.
	Command []string `json:"command,omitempty"`
	// Dir and Path are the working directory and PATH that Command runs with.
	Dir  string `json:"dir,omitempty"`
	Path string `json:"path,omitempty"`
	// Sandbox, if empty, is that of the connector being replaced, or the default.
	Sandbox SandboxMode `json:"sandbox,omitempty"`
}
