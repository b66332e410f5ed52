package api

import "time"

// DeviceCodeGrant is the grant_type of the RFC 8628 device flow.
const DeviceCodeGrant = "urn:ietf:params:oauth:grant-type:device_code"

// DefaultClientID is the client that an agent may use without registering.
const DefaultClientID = "pdpp_cli"

// The codes of an [OAuthError], from RFCs 6749, 7009, 7591, 8628, 8707 and 9396.
const (
	OAuthInvalidClient           Code = "invalid_client"
	OAuthInvalidMetadata         Code = "invalid_client_metadata"
	OAuthInvalidGrant            Code = "invalid_grant"
	OAuthInvalidTarget           Code = "invalid_target"
	OAuthInvalidDetails          Code = "invalid_authorization_details"
	OAuthUnsupportedGrantType    Code = "unsupported_grant_type"
	OAuthUnsupportedTokenType    Code = "unsupported_token_type"
	OAuthInvalidRedirectURI      Code = "invalid_redirect_uri"
	OAuthUnsupportedResponseType Code = "unsupported_response_type"
	OAuthPending                 Code = "authorization_pending"
	OAuthSlowDown                Code = "slow_down"
	OAuthDenied                  Code = "access_denied"
	OAuthExpired                 Code = "expired_token"
)

// OAuthError is how the /oauth endpoints refuse, since OAuth clients do not
// read the envelope.
type OAuthError struct {
	Code        Code   `json:"error"`
	Description string `json:"error_description"`
	RequestID   string `json:"request_id"`
}

// NewOAuthClient registers an agent under the name that the owner will be shown.
type NewOAuthClient struct {
	ClientName string `json:"client_name"`
	// AuthMethod is "none" if given: clients have no secrets.
	AuthMethod string `json:"token_endpoint_auth_method,omitempty"`
}

// OAuthClient is a registered agent. It can do nothing until the owner approves it.
type OAuthClient struct {
	ClientID   string `json:"client_id"`
	ClientName string `json:"client_name"`
	// IssuedAt is in Unix seconds.
	IssuedAt   int64    `json:"client_id_issued_at"`
	AuthMethod string   `json:"token_endpoint_auth_method"`
	GrantTypes []string `json:"grant_types"`
}

// DeviceAuthorization starts the device flow. The agent shows the owner
// UserCode and keeps DeviceCode secret.
type DeviceAuthorization struct {
	DeviceCode              string `json:"device_code"`
	UserCode                string `json:"user_code"`
	VerificationURI         string `json:"verification_uri"`
	VerificationURIComplete string `json:"verification_uri_complete"`
	ExpiresInSeconds        int64  `json:"expires_in"`
	IntervalSeconds         int64  `json:"interval"`
}

// AccessToken ends the device flow with an owner bearer.
type AccessToken struct {
	AccessToken      string `json:"access_token"`
	TokenType        string `json:"token_type"`
	ExpiresInSeconds int64  `json:"expires_in"`
	// Scope is "owner", whatever was asked for.
	Scope   string `json:"scope"`
	TokenID string `json:"token_id"`
	// ProjectID is set if the owner limited the token to a project.
	ProjectID string `json:"project_id,omitempty"`
}

// Introspection describes a token, as RFC 7662 does. Times are in Unix seconds.
type Introspection struct {
	Active bool `json:"active"`
	// TokenKind is "owner", "client" or "device".
	TokenKind string `json:"pdpp_token_kind,omitempty"`
	SubjectID string `json:"subject_id,omitempty"`
	ProjectID string `json:"project_id,omitempty"`
	ClientID  string `json:"client_id,omitempty"`
	GrantID   string `json:"grant_id,omitempty"`
	IssuedAt  int64  `json:"iat,omitempty"`
	ExpiresAt int64  `json:"exp,omitempty"`
}

// TokenRequestStatus is the owner's decision on a TokenRequest.
type TokenRequestStatus string

// The statuses of a TokenRequest.
const (
	TokenRequestPending  TokenRequestStatus = "pending"
	TokenRequestApproved TokenRequestStatus = "approved"
	TokenRequestDenied   TokenRequestStatus = "denied"
)

// TokenRequest is an agent's request for an owner bearer, as the owner sees it.
type TokenRequest struct {
	Object   string             `json:"object"`
	UserCode string             `json:"user_code"`
	Status   TokenRequestStatus `json:"status"`
	ClientID string             `json:"client_id"`
	// ClientName is the agent's own claim; nothing vouches for it.
	ClientName  string    `json:"client_name"`
	RequestedAt time.Time `json:"requested_at"`
	// ExpiresAt is when the code stops working.
	ExpiresAt time.Time `json:"expires_at"`
	// OrgID and OrgName are what the token opens, unless ProjectID narrows that.
	OrgID     string `json:"org_id"`
	OrgName   string `json:"org_name"`
	ProjectID string `json:"project_id,omitempty"`
	// TokenLifetimeSeconds is how long the token will last.
	TokenLifetimeSeconds int64 `json:"token_expires_in"`
}

// Approval limits the token that approving a TokenRequest gives.
type Approval struct {
	// Project, an id or a name, limits the token to that project.
	Project string `json:"project_id,omitempty"`
	// ExpiresInSeconds is zero for a year.
	ExpiresInSeconds int64 `json:"expires_in,omitempty"`
}
