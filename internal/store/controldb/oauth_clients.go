package controldb

import "time"

// AgentClient is an agent or an app that has registered. Its Name may be empty.
type AgentClient struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	// RedirectURIs is empty for a client that only polls.
	RedirectURIs []string `json:"redirect_uris,omitempty"`
	URI          string   `json:"uri,omitempty"`
	LogoURI      string   `json:"logo_uri,omitempty"`
	PolicyURI    string   `json:"policy_uri,omitempty"`
	TermsURI     string   `json:"tos_uri,omitempty"`
	// ExpiresAt ends a registration that has not led to a token by then.
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
	// Queued is its key in UnapprovedClients, until it first gets a token.
	Queued string `json:"queued,omitempty"`
}

const (
	// AgentClients is keyed by id.
	AgentClients Table[AgentClient] = "agent_clients"
	// UnapprovedClients leads, oldest first, to the clients that never got a token.
	UnapprovedClients Table[string] = "unapproved_clients"
)
