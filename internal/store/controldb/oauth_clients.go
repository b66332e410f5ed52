package controldb

import "time"

// AgentClient is an agent that has registered for the device flow.
type AgentClient struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	// Queued is its key in UnapprovedClients, until it first gets a token.
	Queued string `json:"queued,omitempty"`
}

const (
	// AgentClients is keyed by id.
	AgentClients Table[AgentClient] = "agent_clients"
	// UnapprovedClients leads, oldest first, to the clients that never got a token.
	UnapprovedClients Table[string] = "unapproved_clients"
)
