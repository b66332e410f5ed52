// Package connector holds the manifest and run protocol that pdppd speaks with
// connectors, and a small kit for writing one in Go: see [Main].
package connector

import "encoding/json"

// Manifest describes a kind of source. Fields not named here are tolerated.
type Manifest struct {
	Key          string       `json:"connector_key"`
	ID           string       `json:"connector_id,omitempty"`
	URI          string       `json:"manifest_uri,omitempty"`
	Version      string       `json:"version,omitempty"`
	DisplayName  string       `json:"display_name,omitempty"`
	Description  string       `json:"description,omitempty"`
	Requirements Requirements `json:"runtime_requirements,omitzero"`
	Capabilities Capabilities `json:"capabilities,omitzero"`
	Setup        Setup        `json:"setup,omitzero"`
	Streams      []Stream     `json:"streams"`
	// Profiles lists the presets that a client may ask for, each {id, label, streams}.
	Profiles json.RawMessage `json:"profiles,omitempty"`
}

// Requirements is what a connector needs from the machine it runs on.
type Requirements struct {
	Bindings map[string]Binding `json:"bindings,omitempty"`
	// Variables are optional settings, usually written as bare names.
	Variables     []Input        `json:"environment_variables,omitempty"`
	ExternalTools []ExternalTool `json:"external_tools,omitempty"`
	LocalPaths    LocalPaths     `json:"local_paths,omitzero"`
}

// ExternalTool is another program that the connector runs.
type ExternalTool struct {
	Name        string        `json:"name"`
	Purpose     string        `json:"purpose,omitempty"`
	InstallHint string        `json:"install_hint,omitempty"`
	Detect      ToolDetection `json:"detect,omitzero"`
}

// ToolDetection says where a tool is looked for: at the value of the variable
// EnvOverride if that is set, otherwise as Executable on PATH.
type ToolDetection struct {
	Executable  string `json:"executable,omitempty"`
	EnvOverride string `json:"executable_env_override,omitempty"`
}

// LocalPaths locates the files of another application. HomeDefault is that
// application's folder, relative to the owner's home.
type LocalPaths struct {
	HomeEnvOverride string      `json:"home_env_override,omitempty"`
	HomeDefault     string      `json:"home_default_relative_to_user_home,omitempty"`
	Paths           []LocalPath `json:"paths,omitempty"`
}

// LocalPath is one file or folder of [LocalPaths], by default inside its home.
type LocalPath struct {
	Label       string `json:"label,omitempty"`
	EnvOverride string `json:"env_override,omitempty"`
	Default     string `json:"default_relative_to_home,omitempty"`
}

// Binding is one facility, such as "network" or "filesystem".
type Binding struct {
	Required bool `json:"required"`
}

// Capabilities says how a connector signs in and how often it may run.
type Capabilities struct {
	Auth             Auth          `json:"auth,omitzero"`
	HumanInteraction []string      `json:"human_interaction,omitempty"`
	RefreshPolicy    RefreshPolicy `json:"refresh_policy,omitzero"`
}

// RefreshPolicy is the connector's advice on scheduled runs.
type RefreshPolicy struct {
	RecommendedMode        string `json:"recommended_mode,omitempty"`
	MinimumIntervalSeconds int    `json:"minimum_interval_seconds,omitempty"`
}

// AuthOAuth is the [Auth.Kind] of a connector that signs in with OAuth.
const AuthOAuth = "oauth"

// Auth describes signing in. An auth config's settings override the URLs.
type Auth struct {
	Kind string `json:"kind,omitempty"`
	// Required lists the variables that hold a static credential, each with its aliases.
	Required []Names  `json:"required,omitempty"`
	Scopes   []string `json:"scopes,omitempty"`
	// AuthorizeURL may also be written "authorization_url".
	AuthorizeURL string `json:"authorize_url,omitempty"`
	// AuthorizeParams are added to the query of AuthorizeURL.
	AuthorizeParams map[string]string `json:"authorization_params,omitempty"`
	UserinfoURL     string            `json:"userinfo_url,omitempty"`
	TokenURL        string            `json:"token_url,omitempty"`
	RevokeURL       string            `json:"revoke_url,omitempty"`
	// Revocation is the provider's way of ending a token: "rfc7009" (the default) or "github".
	Revocation string `json:"revocation,omitempty"`
	// ManageURL is the page where the owner can withdraw access by hand.
	ManageURL        string           `json:"manage_url,omitempty"`
	DeploymentConfig []ClientVariable `json:"deployment_config,omitempty"`
	ConnectionConfig []TokenVariable  `json:"connection_config,omitempty"`
}

// ClientVariable passes one setting of the OAuth client, such as "client_id"
// or "client_secret", to the connector.
type ClientVariable struct {
	Key      string `json:"logical_key"`
	Label    string `json:"label,omitempty"`
	Secret   bool   `json:"secret,omitempty"`
	EnvAlias string `json:"env_alias,omitempty"`
}

// TokenVariable passes one field of the connection's token, such as
// "access_token", "refresh_token" or "expires_at", to the connector.
type TokenVariable struct {
	EnvVar string `json:"env_var"`
	Field  string `json:"bundle_field"`
}

// Setup declares what the owner supplies when adding a connection.
type Setup struct {
	Modality          string            `json:"modality,omitempty"`
	Settings          []Input           `json:"settings,omitempty"`
	CredentialCapture CredentialCapture `json:"credential_capture,omitzero"`
	ManualOrUpload    ManualOrUpload    `json:"manual_or_upload,omitzero"`
}

// CredentialCapture lists the parts of a static credential.
type CredentialCapture struct {
	Kind   string  `json:"kind,omitempty"`
	Fields []Input `json:"fields,omitempty"`
	// Required, if false, makes every field optional.
	Required *bool `json:"required,omitempty"`
}

// ManualOrUpload names the variable that points at a folder of exported files.
type ManualOrUpload struct {
	Label           string `json:"label,omitempty"`
	ImportDirEnvVar string `json:"import_dir_env_var,omitempty"`
}

// Stream is one kind of record that a connector collects. Without a PrimaryKey,
// a record's key is not compared with its data. Semantics is "mutable_state"
// or "append_only".
type Stream struct {
	Name             string          `json:"name"`
	Description      string          `json:"description,omitempty"`
	Schema           json.RawMessage `json:"schema,omitempty"`
	PrimaryKey       Names           `json:"primary_key,omitempty"`
	Semantics        string          `json:"semantics,omitempty"`
	CursorField      string          `json:"cursor_field,omitempty"`
	ConsentTimeField string          `json:"consent_time_field,omitempty"`
	Incremental      bool            `json:"incremental,omitempty"`
	Selection        *Selection      `json:"selection,omitempty"`
	Query            Query           `json:"query,omitzero"`
	Relationships    []Relationship  `json:"relationships,omitempty"`
	Views            []View          `json:"views,omitempty"`
	CoverageStrategy string          `json:"coverage_strategy,omitempty"`
	StateStream      string          `json:"state_stream,omitempty"`
	ParentStreams    []string        `json:"parent_streams,omitempty"`
	// Meaning is inferred from the schema by [ParseManifest], unless it is declared.
	Meaning Meaning `json:"meaning,omitzero"`
	// Display is {label, detail}: how the consent screen describes the stream.
	Display json.RawMessage `json:"display,omitempty"`
}

// Selection says how a grant may narrow a stream.
type Selection struct {
	Fields    bool `json:"fields"`
	Resources bool `json:"resources"`
}

// Query lists the range filters, expansions, search and aggregations that a stream offers.
type Query struct {
	RangeFilters map[string][]string `json:"range_filters,omitempty"`
	Expand       []Expansion         `json:"expand,omitempty"`
	Search       *Search             `json:"search,omitempty"`
	Aggregations *Aggregations       `json:"aggregations,omitempty"`
}

// Expansion is a relationship that a read may follow.
type Expansion struct {
	Name         string `json:"name"`
	DefaultLimit int    `json:"default_limit,omitempty"`
	MaxLimit     int    `json:"max_limit,omitempty"`
}

// Relationship links a stream's records to those of another.
type Relationship struct {
	Name        string `json:"name"`
	Stream      string `json:"stream"`
	ForeignKey  string `json:"foreign_key"`
	Cardinality string `json:"cardinality,omitempty"`
}

// View is a named set of fields. The one with the id "summary" supplies the
// columns of record tables.
type View struct {
	ID     string   `json:"id"`
	Label  string   `json:"label,omitempty"`
	Fields []string `json:"fields"`
}

// Stream returns the stream of that name.
func (m *Manifest) Stream(name string) (Stream, bool) {
	for _, s := range m.Streams {
		if s.Name == name {
			return s, true
		}
	}
	return Stream{}, false
}
