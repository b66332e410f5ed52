package auth

import (
	"cmp"
	"strings"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Lookup shows who is asking under a user code. Requests are in no org until
// they are approved, so there is no list of them: it takes the code.
func (s *DeviceFlow) Lookup(c caller.Caller, userCode string) (api.TokenRequest, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, err := s.pending(c, userCode)
	if err != nil {
		return api.TokenRequest{}, err
	}
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.TokenRequest, error) { return r.describe(tx, c), nil })
}

// Approve lets the agent collect an owner bearer for c's org, or one of its projects.
func (s *DeviceFlow) Approve(c caller.Caller, userCode string, limits api.Approval) (api.TokenRequest, error) {
	return s.decide(c, userCode, OpApprove, func(tx *controldb.Tx, r *request) error {
		if limits.ExpiresInSeconds < 0 || limits.ExpiresInSeconds > seconds(MaxLifetime) {
			return api.Invalid("expires_in", "The lifetime must be from one second to 100 years, or 0 for a year.")
		}
		if limits.Project != "" {
			project, err := connections.FindProject(tx, c, limits.Project)
			if err != nil {
				return err
			}
			r.projectID = project.ID
		}
		r.status, r.approver = api.TokenRequestApproved, c
		r.tokenLifetime = cmp.Or(time.Duration(limits.ExpiresInSeconds)*time.Second, tokenLifetime)
		return nil
	})
}

// Deny turns the agent away.
func (s *DeviceFlow) Deny(c caller.Caller, userCode string) (api.TokenRequest, error) {
	return s.decide(c, userCode, OpDeny, func(_ *controldb.Tx, r *request) error {
		r.status = api.TokenRequestDenied
		return nil
	})
}

// decide changes a copy of the request, which counts once its event is durable.
func (s *DeviceFlow) decide(c caller.Caller, userCode string, op audit.Op, change func(*controldb.Tx, *request) error) (out api.TokenRequest, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, err := s.pending(c, userCode)
	if err != nil {
		return out, s.audit.Refusal(c, op, "", err)
	}
	decided := *r
	err = s.db.Update(func(tx *controldb.Tx) error {
		if err := change(tx, &decided); err != nil {
			return err
		}
		event := clientEvent(c, op, r.client)
		event.ProjectID = decided.projectID
		event.Append(tx)
		out = decided.describe(tx, c)
		return nil
	})
	if err != nil {
		return api.TokenRequest{}, s.audit.Refusal(c, op, r.client.ID, err)
	}
	*r = decided
	return out, nil
}

var separators = strings.NewReplacer("-", "", " ", "")

// pending returns the undecided request under a code, however it was typed.
func (s *DeviceFlow) pending(c caller.Caller, userCode string) (*request, error) {
	if c.Kind != caller.Session || !c.Role.AtLeast(caller.Admin) {
		return nil, api.Errorf(api.CodePermission, "Only an admin or owner of the org decides on an agent's request.").Next("Ask an owner of the org.")
	}
	r := s.requests[strings.ToUpper(separators.Replace(strings.TrimSpace(userCode)))]
	if r == nil || r.expired(s.now()) {
		return nil, api.Errorf(api.CodeNotFound, "No agent is waiting with that code. A code works once, for five minutes.").
			Next("Check the code, or have the agent ask again.")
	}
	if r.status != api.TokenRequestPending {
		return nil, api.Errorf(api.CodeInvalidState, "That request was already %s.", r.status).Next("pdppctl tokens list")
	}
	return r, nil
}

func (r *request) describe(tx *controldb.Tx, c caller.Caller) api.TokenRequest {
	org, _ := controldb.Orgs.Get(tx, c.OrgID)
	return api.TokenRequest{
		Object: "token_request", UserCode: r.userCode, Status: r.status, ClientID: r.client.ID, ClientName: r.client.Name,
		RequestedAt: r.requestedAt, ExpiresAt: r.expiresAt(),
		OrgID: org.ID, OrgName: org.Name, ProjectID: r.projectID, TokenLifetimeSeconds: seconds(r.tokenLifetime),
	}
}
