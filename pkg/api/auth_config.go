package api

import "time"

// AuthKind says how an auth config signs in.
type AuthKind string

// The kinds of auth config.
const (
	AuthOAuth AuthKind = "oauth"
	// AuthStatic means that each connection is given a secret of its own.
	AuthStatic AuthKind = "static"
	AuthNone   AuthKind = "none"
)

// NewAuthConfig asks for an auth config. Settings and Secrets describe an
// OAuth client; without them it only groups connections.
type NewAuthConfig struct {
	ConnectorID string `json:"connector_id"`
	Name        string `json:"name"`
	// Project is a project's id or name.
	Project  string            `json:"project_id,omitempty"`
	Settings map[string]string `json:"settings,omitempty"`
	Secrets  map[string]string `json:"secrets,omitempty"`
}

// AuthConfig is one way to sign in to one connector within a project.
type AuthConfig struct {
	Object       string   `json:"object"`
	AuthConfigID string   `json:"auth_config_id"`
	Name         string   `json:"name"`
	Kind         AuthKind `json:"kind"`
	ConnectorID  string   `json:"connector_id"`
	ConnectorKey string   `json:"connector_key"`
	OrgID        string   `json:"org_id"`
	ProjectID    string   `json:"project_id"`
	// Default marks the one that a connector got on first use.
	Default  bool              `json:"default"`
	Settings map[string]string `json:"settings,omitempty"`
	// SecretNames is all that is ever returned of the secrets.
	SecretNames []string `json:"secret_names,omitempty"`
	// RedirectURI is the callback to register with the provider.
	RedirectURI           string    `json:"redirect_uri,omitempty"`
	ConnectionCount       int       `json:"connection_count"`
	ActiveConnectionCount int       `json:"active_connection_count"`
	CreatedAt             time.Time `json:"created_at"`
	// RemovalJobID names the job whose success deletes the auth config.
	RemovalJobID string `json:"removal_job_id,omitempty"`
}

// AuthConfigFilter narrows a list of auth configs.
type AuthConfigFilter struct {
	ConnectorID string `json:"-" query:"connector_id"`
	Project     string `json:"-" query:"project_id"`
	Page
}
