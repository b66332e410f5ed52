package auth

import (
	"maps"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// MaxUnapprovedClients is how many clients that never got a token are kept. The
// oldest makes room, so that a flood cannot close registration for good.
const MaxUnapprovedClients = 256

// AuthMethodNone is the only way that a client authenticates: it does not.
const AuthMethodNone = "none"

// DefaultClient needs no registration.
var DefaultClient = controldb.AgentClient{ID: api.DefaultClientID, Name: "Unregistered agent"}

// UnapprovedLifetime is how long a registration lasts if it leads to no token.
const UnapprovedLifetime = 7 * 24 * time.Hour

// Register adds a client. c is the anonymous caller of the request.
func (s *DeviceFlow) Register(c caller.Caller, req Registration) (RegisteredClient, error) {
	client, err := req.check()
	if err != nil {
		return RegisteredClient{}, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		seq := controldb.UnapprovedClients.NextSeq(tx)
		if seq > MaxUnapprovedClients {
			oldest := controldb.SeqKey(seq - MaxUnapprovedClients)
			if id, ok := controldb.UnapprovedClients.Get(tx, oldest); ok {
				controldb.UnapprovedClients.Delete(tx, oldest)
				controldb.AgentClients.Delete(tx, id)
			}
		}
		client.ID = controldb.AgentClients.Unused(tx, func() string { return ids.Short("cli") })
		client.CreatedAt, client.Queued = tx.Now, controldb.SeqKey(seq)
		client.ExpiresAt = new(tx.Now.Add(UnapprovedLifetime))
		controldb.AgentClients.Put(tx, client.ID, client)
		controldb.UnapprovedClients.Put(tx, client.Queued, client.ID)
		if event, admitted := s.anonymousEvent(c, OpRegister, client); admitted {
			event.Append(tx)
		}
		return nil
	})
	return describeClient(client, req), err
}

func clientEvent(c caller.Caller, op audit.Op, client controldb.AgentClient) *audit.Event {
	event := audit.New(c, op, client.ID)
	event.Data.DisplayName = client.Name
	return event
}

// anonymousEvent drafts an event, and says whether the allowance has room for it.
func (s *DeviceFlow) anonymousEvent(c caller.Caller, op audit.Op, client controldb.AgentClient) (event *audit.Event, admitted bool) {
	event = clientEvent(c, op, client)
	event.Data.SuppressedCount, admitted = s.audit.AdmitAnonymous()
	return event, admitted
}

// FindClient returns a registration that has not expired.
func FindClient(tx *controldb.Tx, id string) (controldb.AgentClient, error) {
	if id == DefaultClient.ID {
		return DefaultClient, nil
	}
	if WebLink(id) != "" {
		return controldb.AgentClient{}, Refuse(api.OAuthInvalidClient, "A URL cannot be a client_id here, since the daemon fetches no client's metadata. Register at /oauth/register.")
	}
	client, ok := controldb.AgentClients.Get(tx, id)
	if !ok || client.ExpiresAt != nil && !tx.Now.Before(*client.ExpiresAt) {
		return controldb.AgentClient{}, Refuse(api.OAuthInvalidClient, "The client_id is not registered, or no longer. Register at /oauth/register, or use "+DefaultClient.ID+".")
	}
	return client, nil
}

// KeepClient takes a client out of the queue from which the oldest are dropped.
// One that was dropped while it waited for the owner comes back.
func KeepClient(tx *controldb.Tx, client controldb.AgentClient) {
	if client.Queued != "" {
		controldb.UnapprovedClients.Delete(tx, client.Queued)
		client.Queued, client.ExpiresAt = "", nil
		controldb.AgentClients.Put(tx, client.ID, client)
	}
}

// RemoveClient ends a client's owner bearers and grants that c may see, and the approvals
// that it has yet to collect. The registration goes too, unless the client
// holds tokens beyond c's reach.
func (s *DeviceFlow) RemoveClient(c caller.Caller, id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var unregistered bool
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		client, registered := controldb.AgentClients.Get(tx, id)
		var heldElsewhere bool
		seen := s.approvedWithin(c, id)
		revoked := RevokeWhere(tx, func(token controldb.Token) bool {
			if token.Holder != caller.Agent || token.ClientID != id {
				return false
			}
			visible := c.Sees(token.OrgID, token.ProjectID)
			seen, heldElsewhere = seen || visible, heldElsewhere || !visible
			return visible
		})
		granted, grantedElsewhere, err := s.EndGrants(tx, c, id)
		if err != nil {
			return err
		}
		seen, heldElsewhere = seen || granted, heldElsewhere || grantedElsewhere
		// A client that nobody approved is in no org, so only the machine's owner sees it.
		if !seen && (!registered || heldElsewhere || !c.Host) {
			return api.Errorf(api.CodeNotFound, "There is no client %s.", ids.Mention(id)).Next("pdppctl tokens list")
		}
		for _, token := range revoked {
			TokenEvent(c, OpRevokeToken, token).Append(tx)
			client.Name = token.Name
		}
		if unregistered = registered && !heldElsewhere; unregistered {
			controldb.AgentClients.Delete(tx, id)
			if client.Queued != "" {
				controldb.UnapprovedClients.Delete(tx, client.Queued)
			}
		}
		client.ID = id
		clientEvent(c, OpRemoveClient, client).Append(tx)
		return nil
	})
	if err == nil {
		maps.DeleteFunc(s.requests, func(_ string, r *request) bool {
			return r.client.ID == id && (unregistered || c.Sees(r.approver.OrgID, r.projectID))
		})
	}
	return err
}

// approvedWithin reports whether a client has a token to collect that c would see.
func (s *DeviceFlow) approvedWithin(c caller.Caller, clientID string) bool {
	for _, r := range s.requests {
		if r.client.ID == clientID && c.Sees(r.approver.OrgID, r.projectID) {
			return true
		}
	}
	return false
}
