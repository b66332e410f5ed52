package controldb

import (
	"bytes"
	"encoding/json"
	"iter"
	"slices"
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

	SelectionPreset string         `json:"selection_preset,omitempty"`
	Retention       *api.Retention `json:"retention,omitempty"`
	// ClientUnverified means that ClientName is the client's own word.
	ClientUnverified bool `json:"client_unverified,omitempty"`
	// PackageID is set if the token is shared with other grants.
	PackageID string `json:"package_id,omitempty"`
	// CollectBy ends a grant whose client has not come for its token by then.
	CollectBy *time.Time `json:"collect_by,omitempty"`
	// Unknown marks a row that held members of which this release knows nothing.
	// It is stored too, since writing the row back drops those members.
	Unknown bool `json:"unknown,omitempty"`

	IssuedAt  time.Time  `json:"issued_at"`
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
	RevokedAt *time.Time `json:"revoked_at,omitempty"`
}

// GrantStream is what a grant shows of one stream.
type GrantStream struct {
	Name   string   `json:"name"`
	Fields []string `json:"fields,omitempty"`
	// ConnectionIDs, if set, are the only ones of the grant's that show this stream.
	ConnectionIDs []string `json:"connection_ids,omitempty"`
	// AllFields replaces Fields for a stream that declares none.
	AllFields bool                `json:"all_fields,omitempty"`
	Time      *api.TimeConstraint `json:"time,omitempty"`
	// Days is what Time means for a date without a time. If it is zero, as in the
	// grants of releases up to 0.2.0, such a date counts from its midnight in UTC.
	Days api.TimeRange `json:"days,omitzero"`
	// ByKey means that only some records are shown. Their keys are record
	// content, so each connection's store keeps them.
	ByKey bool `json:"by_key,omitempty"`
}

// Covers reports whether the stream is shown of one of its grant's connections.
func (s GrantStream) Covers(connectionID string) bool {
	return s.ConnectionIDs == nil || slices.Contains(s.ConnectionIDs, connectionID)
}

// UnmarshalJSON notes unknown members, any of which could be a limit.
func (g *Grant) UnmarshalJSON(text []byte) error {
	type plain Grant
	strict := json.NewDecoder(bytes.NewReader(text))
	strict.DisallowUnknownFields()
	if strict.Decode((*plain)(g)) == nil {
		return nil
	}
	g.Unknown = true
	return json.Unmarshal(text, (*plain)(g))
}

// Understood reports whether the row has a shape that this release can enforce.
func (g Grant) Understood() bool {
	vague := func(s GrantStream) bool {
		return s.Name == "" || s.AllFields == (len(s.Fields) > 0) || s.Time != nil && (s.Time.Field == "" || s.Time.TimeRange == api.TimeRange{})
	}
	return !g.Unknown && (g.AccessMode == api.AccessContinuous || g.AccessMode == api.AccessSingleUse) &&
		len(g.ConnectionIDs) > 0 && len(g.Streams) > 0 && !slices.ContainsFunc(g.Streams, vague)
}

// GrantEvidence is what the owner agreed to, beyond a grant's terms.
type GrantEvidence struct {
	Revision  string   `json:"revision"`
	RequestID string   `json:"request_id,omitempty"`
	Claims    []string `json:"claims,omitempty"`
	// Declaration is a key of Declarations.
	Declaration string `json:"declaration"`
}

const (
	// Evidence is keyed by grant. Those of format 1 have none.
	Evidence Table[GrantEvidence] = "grant_evidence"
	// Declarations holds, by hash, the parts of manifests that grants were checked against.
	Declarations Table[json.RawMessage] = "declarations"
)

// Status returns the grant's status at a time.
func (g Grant) Status(now time.Time) api.GrantStatus {
	switch {
	case g.RevokedAt != nil:
		return api.GrantRevoked
	case g.ExpiresAt != nil && !now.Before(*g.ExpiresAt), g.CollectBy != nil && !now.Before(*g.CollectBy):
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
