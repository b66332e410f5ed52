package controldb

import "time"

// Device is an enrolled collector. Its token is in Tokens.
type Device struct {
	ID        string `json:"id"`
	OrgID     string `json:"org_id"`
	ProjectID string `json:"project_id"`
	Name      string `json:"name"`
	Issuer    Issuer `json:"issuer,omitzero"`
	// ConnectionIDs are the back-references that deleting a connection clears.
	ConnectionIDs []string   `json:"connection_ids,omitempty"`
	CreatedAt     time.Time  `json:"created_at"`
	RevokedAt     *time.Time `json:"revoked_at,omitempty"`
}

// Devices is keyed by id.
const Devices Table[Device] = "devices"
