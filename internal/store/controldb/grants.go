package controldb

import (
	"iter"
	"time"

	"pdpp/pkg/api"
)

// Grant is a grant's row. Its terms never change.
type Grant struct {
	ID    string `json:"id"`
	OrgID string `json:"org_id"`
	// ProjectID is empty if the connections are in several projects.
	ProjectID  string `json:"project_id,omitempty"`
	ClientID   string `json:"client_id"`
	ClientName string `json:"client_name"`
	TokenID    string `json:"token_id"`
	Issuer     Issuer `json:"issuer,omitzero"`

	ConnectorKey       string         `json:"connector_key"`
	SourceID           string         `json:"source_id"`
	SourceVersion      string         `json:"source_version"`
	PurposeCode        string         `json:"purpose_code"`
	PurposeDescription string         `json:"purpose_description,omitempty"`
	AccessMode         api.AccessMode `json:"access_mode"`
	ConnectionIDs      []string       `json:"connection_ids"`
	Streams            []GrantStream  `json:"streams"`
	// AsOf holds, for a single-use grant, the version of each connection's store at issue.
	AsOf map[string]uint64 `json:"as_of,omitempty"`

	IssuedAt  time.Time  `json:"issued_at"`
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
	RevokedAt *time.Time `json:"revoked_at,omitempty"`
}

// GrantStream is what a grant shows of one stream.
type GrantStream struct {
	Name   string   `json:"name"`
	Fields []string `json:"fields,omitempty"`
	// AllFields replaces Fields for a stream that declares none.
	AllFields bool                `json:"all_fields,omitempty"`
	Time      *api.TimeConstraint `json:"time,omitempty"`
	// ByKey means that only some records are shown. Their keys are record
	// content, so each connection's store keeps them.
	ByKey bool `json:"by_key,omitempty"`
}

// Status returns the grant's status at a time.
func (g Grant) Status(now time.Time) api.GrantStatus {
	switch {
	case g.RevokedAt != nil:
		return api.GrantRevoked
	case g.ExpiresAt != nil && !now.Before(*g.ExpiresAt):
		return api.GrantExpired
	}
	return api.GrantActive
}

const (
	// Grants is keyed by id. Add rows with InsertGrant, which keeps the indexes.
	Grants             Table[Grant]  = "grants"
	grantsByOrg        Table[string] = "grants_by_org"
	grantsByConnection Table[string] = "grants_by_connection"
)

// InsertGrant adds a row.
func (tx *Tx) InsertGrant(g Grant) {
	seq := SeqKey(Grants.NextSeq(tx))
	Grants.Put(tx, g.ID, g)
	grantsByOrg.Put(tx, Key(g.OrgID, seq), g.ID)
	for _, id := range g.ConnectionIDs {
		grantsByConnection.Put(tx, Key(id, seq), g.ID)
	}
}

// OrgGrants yields an org's grants, newest first.
func (tx *Tx) OrgGrants(orgID, after string) iter.Seq2[string, Grant] {
	return Grants.Via(tx, grantsByOrg, Range{Prefix: Key(orgID, ""), After: after, Reverse: true})
}

// ConnectionGrants yields the grants that name a connection, newest first.
func (tx *Tx) ConnectionGrants(connectionID, after string) iter.Seq2[string, Grant] {
	return Grants.Via(tx, grantsByConnection, Range{Prefix: Key(connectionID, ""), After: after, Reverse: true})
}
