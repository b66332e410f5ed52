package api

import "time"

// NewDevice enrols a device, or adds connections to one. It needs at least one
// connector or connection.
type NewDevice struct {
	// Name is that of a new device; DeviceID names an enrolled one instead.
	Name     string `json:"name,omitempty"`
	DeviceID string `json:"device_id,omitempty"`
	// Project is a project's id or name.
	Project string `json:"project_id,omitempty"`
	// ConnectorIDs each get a new connection.
	ConnectorIDs []string `json:"connector_ids,omitempty"`
	// ConnectionIDs are existing connections that the device takes over.
	ConnectionIDs []string `json:"connection_ids,omitempty"`
}

// Device is a program that collects elsewhere and sends its records in.
type Device struct {
	Object   string `json:"object"`
	DeviceID string `json:"device_id"`
	// DeviceToken is returned once, on enrolment.
	DeviceToken string `json:"device_token,omitempty"`
	Name        string `json:"name"`
	OrgID       string `json:"org_id"`
	ProjectID   string `json:"project_id"`
	// Status is "active" or "revoked".
	Status       string              `json:"status"`
	Connections  []ConnectionSummary `json:"connections"`
	LastIngestAt *time.Time          `json:"last_ingest_at"`
	CreatedAt    time.Time           `json:"created_at"`
	RevokedAt    *time.Time          `json:"revoked_at"`
	// LastUsedAt is when its token was last presented, to within a minute.
	LastUsedAt *time.Time `json:"last_used_at,omitempty"`
	Issuer     *Issuer    `json:"issuer,omitempty"`
}

// EnrollmentCode redeems the code of an enroll_local_collector intent.
type EnrollmentCode struct {
	Code string `json:"enrollment_code"`
	// DeviceName names the new device, if not after its connection.
	DeviceName string `json:"device_name,omitempty"`
	// DeviceLabel is the protocol's name for DeviceName, and CamelLabel how its collector spells that.
	DeviceLabel string `json:"device_label,omitempty"`
	CamelLabel  string `json:"deviceLabel,omitempty"`
	// CollectionScope may narrow the intent's.
	CollectionScope *CollectionScope `json:"collection_scope,omitempty"`
}

// Enrollment answers an EnrollmentCode.
type Enrollment struct {
	Object string `json:"object"`
	ConnectionIDs
	// ConnectorInstanceID and SourceInstanceID repeat ConnectionID under the protocol's other names.
	ConnectorInstanceID string           `json:"connector_instance_id"`
	SourceInstanceID    string           `json:"source_instance_id"`
	DeviceID            string           `json:"device_id"`
	DeviceToken         string           `json:"device_token"`
	LocalBindingName    string           `json:"local_binding_name"`
	CollectionScope     *CollectionScope `json:"collection_scope,omitempty"`
}
