package api

import "time"

// Login opens an owner session. On the socket, the daemon's own user sends it empty.
type Login struct {
	Email    string `json:"email,omitempty"`
	Password string `json:"password,omitempty"`
}

// Session describes the owner session that a cookie holds.
type Session struct {
	Object    string    `json:"object"`
	SubjectID string    `json:"subject_id"`
	OrgID     string    `json:"org_id"`
	Role      string    `json:"role"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// NewToken asks for an owner bearer.
type NewToken struct {
	Name string `json:"name"`
	// Project, an id or a name, limits the token to that project.
	Project string `json:"project_id,omitempty"`
	// ExpiresInSeconds is zero for a token that does not expire.
	ExpiresInSeconds int64 `json:"expires_in,omitempty"`
}

// Token is an owner bearer. Its secret is returned once, on creation.
type Token struct {
	Object    string `json:"object"`
	TokenID   string `json:"token_id"`
	Token     string `json:"token,omitempty"`
	Name      string `json:"name"`
	ClientID  string `json:"client_id"`
	OrgID     string `json:"org_id"`
	ProjectID string `json:"project_id,omitempty"`
	// Status is "active", "expired" or "revoked".
	Status    string     `json:"status"`
	CreatedAt time.Time  `json:"created_at"`
	ExpiresAt *time.Time `json:"expires_at"`
	RevokedAt *time.Time `json:"revoked_at"`
	Issuer    *Issuer    `json:"issuer,omitempty"`
	// Access is part of the answer to a revoke.
	Access *AccessChange `json:"access,omitempty"`
	// LastUsedAt is right to within a minute.
	LastUsedAt *time.Time `json:"last_used_at,omitempty"`
}
