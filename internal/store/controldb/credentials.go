package controldb

import (
	"time"

	"pdpp/internal/store/caller"
)

// Token is a bearer token's row. The token itself is never stored.
type Token struct {
	ID string `json:"id"`
	// Holder is caller.Agent, caller.Client or caller.Device.
	Holder    caller.Kind `json:"holder"`
	OrgID     string      `json:"org_id"`
	ProjectID string      `json:"project_id,omitempty"`
	Name      string      `json:"name"`
	ClientID  string      `json:"client_id,omitempty"`
	GrantID   string      `json:"grant_id,omitempty"`
	DeviceID  string      `json:"device_id,omitempty"`
	// PackageID and GrantIDs replace GrantID in a token that spans several grants.
	PackageID string   `json:"package_id,omitempty"`
	GrantIDs  []string `json:"grant_ids,omitempty"`
	Issuer    Issuer   `json:"issuer,omitzero"`
	// FormerIssuedBy is all that format 1 kept of the issuer: a member, or a bearer's client.
	FormerIssuedBy string     `json:"issued_by,omitempty"`
	CreatedAt      time.Time  `json:"created_at"`
	ExpiresAt      *time.Time `json:"expires_at,omitempty"`
	RevokedAt      *time.Time `json:"revoked_at,omitempty"`
}

// Member is a person who signs in to one org with a password.
type Member struct {
	ID    string      `json:"id"`
	OrgID string      `json:"org_id"`
	Email string      `json:"email"`
	Role  caller.Role `json:"role"`
	// PasswordHash is an argon2id hash in the PHC string format.
	PasswordHash string `json:"password_hash"`
	// PasswordSetAt ends the sessions that were opened before it.
	PasswordSetAt time.Time `json:"password_set_at"`
	CreatedAt     time.Time `json:"created_at"`
}

const (
	// Tokens is keyed by id, and TokensByHash leads there from a token's hash.
	Tokens       Table[Token]  = "tokens"
	TokensByHash Table[string] = "tokens_by_hash"
	// Members is keyed by id.
	Members Table[Member] = "members"
	// EndedSessions holds, by id, when each logged-out session would have expired.
	EndedSessions Table[time.Time] = "ended_sessions"
)
