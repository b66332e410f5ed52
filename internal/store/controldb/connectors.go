package controldb

import (
	"encoding/json"
	"time"

	"pdpp/pkg/api"
)

// Connector is an installed connector. Built-in ones have no row.
type Connector struct {
	Manifest    json.RawMessage `json:"manifest"`
	Command     []string        `json:"command,omitempty"`
	Dir         string          `json:"dir,omitempty"`
	Path        string          `json:"path,omitempty"`
	InstalledAt time.Time       `json:"installed_at"`
	// Sandbox is empty in the rows of format 1, which means the default.
	Sandbox api.SandboxMode `json:"sandbox,omitempty"`
}

// Connectors is keyed by connector key.
const Connectors Table[Connector] = "connectors"
