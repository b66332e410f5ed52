package api

import (
	"encoding/json"
	"slices"
	"time"
)

// GrantVersion is the version of PDPP Core that grants follow.
const GrantVersion = "0.1.0"

// Wildcard stands for every stream in a request, and for every field of a
// stream that declares none.
const Wildcard = "*"

// GrantStatus says whether a grant still reads.
type GrantStatus string

// The statuses of a grant.
const (
	GrantActive  GrantStatus = "active"
	GrantExpired GrantStatus = "expired"
	GrantRevoked GrantStatus = "revoked"
)

// AccessMode says whether a grant covers records that arrive after it is issued.
type AccessMode string

// The access modes. Only AccessContinuous covers later records.
const (
	AccessContinuous AccessMode = "continuous"
	AccessSingleUse  AccessMode = "single_use"
)

// NewGrant asks for a grant on connections of one connector.
type NewGrant struct {
	ClientName    string   `json:"client_name"`
	ConnectionIDs []string `json:"connection_ids"`
	// Streams may be left out if the connector has only one.
	Streams []StreamRequest `json:"streams,omitempty"`
	// AccessMode is AccessContinuous by default.
	AccessMode AccessMode `json:"access_mode,omitempty"`
	// PurposeCode is an absolute URI.
	PurposeCode        string `json:"purpose_code,omitempty"`
	PurposeDescription string `json:"purpose_description,omitempty"`
	// ExpiresInSeconds is zero for a grant that does not expire.
	ExpiresInSeconds int64 `json:"expires_in,omitempty"`
	// AITrainingConsented must be set if the purpose is PurposeAITraining.
	AITrainingConsented bool `json:"ai_training_consented,omitempty"`
	// Revision, from the GrantSummary of a preview, refuses terms other than those previewed.
	Revision string `json:"revision,omitempty"`
}

// StreamRequest narrows one stream. With neither Fields nor View, it asks for
// all the fields that the stream declares.
type StreamRequest struct {
	Name      string    `json:"name"`
	Fields    []string  `json:"fields,omitzero"`
	View      string    `json:"view,omitempty"`
	TimeRange TimeRange `json:"time_range,omitzero"`
	// Resources are the keys of the only records to show.
	Resources []string `json:"resources,omitzero"`
}

// TimeRange is the times from Since up to, but not including, Until. A nil end is open.
type TimeRange struct {
	Since *time.Time `json:"since,omitempty"`
	Until *time.Time `json:"until,omitempty"`
}

// Holds reports whether t is in the range.
func (r TimeRange) Holds(t time.Time) bool {
	return (r.Since == nil || !t.Before(*r.Since)) && (r.Until == nil || t.Before(*r.Until))
}

// Grant is a client's permission to read. Its terms never change.
type Grant struct {
	Object             string            `json:"object"`
	Version            string            `json:"version"`
	GrantID            string            `json:"grant_id"`
	IssuedAt           time.Time         `json:"issued_at"`
	Subject            GrantSubject      `json:"subject"`
	Client             GrantClient       `json:"client"`
	Source             GrantSource       `json:"source"`
	SourceDeclaration  SourceDeclaration `json:"source_declaration"`
	PurposeCode        string            `json:"purpose_code"`
	PurposeDescription string            `json:"purpose_description,omitempty"`
	AccessMode         AccessMode        `json:"access_mode"`
	Streams            []GrantStream     `json:"streams"`
	ExpiresAt          *time.Time        `json:"expires_at"`
	SelectionPreset    string            `json:"selection_preset,omitempty"`
	Retention          *Retention        `json:"retention,omitempty"`

	ConnectorKey string      `json:"connector_key"`
	Status       GrantStatus `json:"status"`
	RevokedAt    *time.Time  `json:"revoked_at"`
	// Issuer is shown to owners, and never to the grant's client.
	Issuer *Issuer `json:"issuer,omitempty"`
	// ClientUnverified means that the client asked for the grant, under a name of its own choosing.
	ClientUnverified bool `json:"client_unverified,omitempty"`
	// PackageID is set if the grant shares its token with others.
	PackageID string `json:"grant_package_id,omitempty"`
	// LastUsedAt is in lists and summaries, so that a grant by itself stays the same document.
	LastUsedAt *time.Time `json:"last_used_at,omitempty"`
	// AppGrantsLeft is in the answer to a revoke. It counts the active grants that the same app still holds.
	AppGrantsLeft int `json:"app_grants_left,omitempty"`
	// Token is returned once, on creation.
	Token string `json:"token,omitempty"`
}

// Retention is how long a client says that it will keep what it reads. Nothing enforces it.
type Retention struct {
	// MaxDuration is an ISO 8601 duration, such as P30D.
	MaxDuration string `json:"max_duration"`
	// OnExpiry is "delete" or "anonymize".
	OnExpiry string `json:"on_expiry"`
}

// GrantSubject is the org whose data a grant reads.
type GrantSubject struct {
	ID string `json:"id"`
}

// GrantClient is who holds a grant.
type GrantClient struct {
	ClientID string        `json:"client_id"`
	Display  ClientDisplay `json:"client_display"`
}

// CoversLaterRecords reports whether records with new keys come under the grant as they are collected.
func (g Grant) CoversLaterRecords() bool {
	return g.AccessMode == AccessContinuous && slices.ContainsFunc(g.Streams, func(s GrantStream) bool { return len(s.Resources) == 0 })
}

// ClientDisplay is what the owner calls a client.
type ClientDisplay struct {
	Name string `json:"name"`
}

// GrantSource names a grant's connector by a URI.
type GrantSource struct {
	Kind string `json:"kind"`
	ID   string `json:"id"`
}

// SourceDeclaration names the manifest that a grant was checked against.
type SourceDeclaration struct {
	Version string `json:"version"`
}

// GrantStream is what a grant shows of one stream.
type GrantStream struct {
	Name           string          `json:"name"`
	InstanceIDs    []string        `json:"instance_ids"`
	Fields         []string        `json:"fields"`
	TimeConstraint *TimeConstraint `json:"time_constraint,omitempty"`
	// Resources becomes empty once the connections are deleted, which hold the keys.
	Resources []string `json:"resources,omitzero"`
}

// TimeConstraint shows only the records whose Field is in the range.
type TimeConstraint struct {
	Field string `json:"field"`
	TimeRange
}

// GrantSummary is a grant, or one that could be issued, with what it shows now.
type GrantSummary struct {
	Object string `json:"object"`
	// Grant has no id, status or time of issue in a preview.
	Grant       Grant             `json:"grant"`
	Connections []GrantConnection `json:"connections"`
	Streams     []GrantReach      `json:"streams"`
	// Revision, in a preview, is for NewGrant.Revision.
	Revision string `json:"revision,omitempty"`
	// Evidence is missing from a preview, and for a grant of release 0.1.0.
	Evidence *GrantEvidence `json:"evidence,omitempty"`
}

// GrantEvidence is what is kept of the moment at which a grant was agreed to.
type GrantEvidence struct {
	// Revision is that of the terms which the owner approved.
	Revision string `json:"revision"`
	// RequestID is set if the client asked for the grant, and Claims are its promises then.
	RequestID string   `json:"request_id,omitempty"`
	Claims    []string `json:"client_claims,omitempty"`
	// Declaration is the part of the manifest that the terms were checked against.
	Declaration json.RawMessage `json:"declaration,omitempty"`
}

// GrantConnection is a connection that a grant names.
type GrantConnection struct {
	ConnectionID string `json:"connection_id"`
	DisplayName  string `json:"display_name,omitempty"`
	// Status is "active", "revoked" or "deleted".
	Status string `json:"status"`
}

// GrantReach is how much of a stream a grant's terms take in.
type GrantReach struct {
	Name         string   `json:"name"`
	RecordCount  int64    `json:"record_count"`
	TotalRecords int64    `json:"total_records"`
	HiddenFields []string `json:"hidden_fields"`
	// Sample is the newest few records as the client would see them, with long
	// values cut short. Only the review of a request has one.
	Sample []SampleRecord `json:"sample,omitempty"`
}

// SampleRecord is a record's fields, in their order.
type SampleRecord struct {
	Fields []SampleField `json:"fields"`
}

// SampleField is the beginning of a value, as text.
type SampleField struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// GrantFilter narrows the list of grants, which comes newest first.
type GrantFilter struct {
	ConnectionID string      `json:"-" query:"connection_id"`
	Status       GrantStatus `json:"-" query:"status"`
	Page
}
