package auth

import (
	"cmp"
	"maps"
	"strings"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	// MaxRequests is how many requests may wait for the owner at once.
	MaxRequests  = 128
	codeLifetime = 5 * time.Minute
	pollInterval = time.Second
	// tokenLifetime applies unless the owner chooses another.
	tokenLifetime  = 365 * 24 * time.Hour
	userCodeLength = 6
)

// request is one run of the device flow.
type request struct {
	userCode       string
	deviceCodeHash string
	client         controldb.AgentClient
	requestedAt    time.Time
	polledAt       time.Time
	status         api.TokenRequestStatus

	// The rest is set by an approval.
	approver      caller.Caller
	projectID     string
	tokenLifetime time.Duration
}

func (r *request) expiresAt() time.Time { return r.requestedAt.Add(codeLifetime) }

func (r *request) expired(now time.Time) bool { return !now.Before(r.expiresAt()) }

// Begin starts the flow for a client. The adapter adds the verification URIs.
func (s *DeviceFlow) Begin(c caller.Caller, clientID string) (api.DeviceAuthorization, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	client, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.AgentClient, error) { return FindClient(tx, clientID) })
	if err != nil {
		return api.DeviceAuthorization{}, err
	}
	now := s.now()
	client.Name = cmp.Or(client.Name, client.ID)
	if err := s.makeRoom(now); err != nil {
		return api.DeviceAuthorization{}, err
	}
	if event, admitted := s.anonymousEvent(c, OpRequest, client); admitted {
		if err := s.db.Update(func(tx *controldb.Tx) error { event.Append(tx); return nil }); err != nil {
			return api.DeviceAuthorization{}, err
		}
	}
	deviceCode := ids.Secret()
	r := &request{deviceCodeHash: ids.Hash(deviceCode), client: client, requestedAt: now, status: api.TokenRequestPending, tokenLifetime: tokenLifetime}
	for r.userCode == "" || s.requests[r.userCode] != nil {
		r.userCode = strings.ToUpper(ids.Secret()[:userCodeLength])
	}
	s.requests[r.userCode] = r
	return api.DeviceAuthorization{
		DeviceCode: deviceCode, UserCode: r.userCode,
		ExpiresInSeconds: seconds(codeLifetime), IntervalSeconds: seconds(pollInterval),
	}, nil
}

// makeRoom drops expired requests only when it must, so that their agents learn
// what became of them. A live one is never dropped for a newcomer.
func (s *DeviceFlow) makeRoom(now time.Time) error {
	if len(s.requests) >= MaxRequests {
		maps.DeleteFunc(s.requests, func(_ string, r *request) bool { return r.expired(now) })
	}
	if len(s.requests) < MaxRequests {
		return nil
	}
	wait := codeLifetime
	for _, r := range s.requests {
		wait = min(wait, r.expiresAt().Sub(now))
	}
	refusal := api.Errorf(api.CodeRateLimited, "%d requests are waiting for the owner already.", MaxRequests)
	refusal.RetryAfterSeconds = int(seconds(wait)) + 1
	return refusal.Next("Try again in %d seconds.", refusal.RetryAfterSeconds)
}

// Poll is an agent asking what became of its request.
type Poll struct {
	ClientID, DeviceCode string
	// Probe marks a poll that the client will repeat at once in another style of
	// authentication, and that therefore does not count as polling too fast.
	Probe bool
}

// Exchange spends an approved device code on an owner bearer.
func (s *DeviceFlow) Exchange(c caller.Caller, poll Poll) (api.AccessToken, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, now := s.byDeviceCode(poll.DeviceCode), s.now()
	switch {
	case r == nil || r.client.ID != poll.ClientID:
		return api.AccessToken{}, Refuse(api.OAuthInvalidGrant, "The device code is spent, another client's, or from before a restart. Start again.")
	case r.expired(now):
		return api.AccessToken{}, Refuse(api.OAuthExpired, "The device code has expired. Start again.")
	case r.status == api.TokenRequestDenied:
		return api.AccessToken{}, Refuse(api.OAuthDenied, "The owner denied the request.")
	case r.status == api.TokenRequestPending:
		return api.AccessToken{}, r.keepWaiting(now, poll.Probe)
	}
	token, err := s.issue(c, r)
	if err == nil {
		delete(s.requests, r.userCode)
	}
	return token, err
}

func (s *DeviceFlow) byDeviceCode(code string) *request {
	hash := ids.Hash(code)
	for _, r := range s.requests {
		if r.deviceCodeHash == hash {
			return r
		}
	}
	return nil
}

func (r *request) keepWaiting(now time.Time, probe bool) error {
	// Half the interval, since timers and the network bunch honest polls.
	hasty := now.Sub(r.polledAt) < pollInterval/2
	if !probe {
		r.polledAt = now
	}
	if hasty {
		return Refuse(api.OAuthSlowDown, "Poll no more often than the interval.")
	}
	return Refuse(api.OAuthPending, "The owner has not decided yet.")
}

func (s *DeviceFlow) issue(c caller.Caller, r *request) (issued api.AccessToken, err error) {
	err = s.db.Update(func(tx *controldb.Tx) error {
		issuer, err := tx.IssuerFor(r.approver)
		if err != nil || !r.approvalStands(tx) {
			return Refuse(api.OAuthDenied, "The member who approved the request, or its project, is gone. Start again.")
		}
		KeepClient(tx, r.client)
		token := controldb.Token{
			Holder: caller.Agent, OrgID: r.approver.OrgID, ProjectID: r.projectID, Name: r.client.Name, ClientID: r.client.ID,
			Issuer: issuer, ExpiresAt: new(tx.Now.Add(r.tokenLifetime)),
		}
		secret := Issue(tx, &token)
		c.Kind, c.ID, c.ClientID, c.ClientName = caller.Agent, r.client.ID, r.client.ID, r.client.Name
		TokenEvent(c, OpIssueToken, token).Append(tx)
		issued = api.AccessToken{
			AccessToken: secret, TokenType: "Bearer", ExpiresInSeconds: seconds(r.tokenLifetime), Scope: "owner",
			TokenID: token.ID, ProjectID: token.ProjectID,
		}
		return nil
	})
	return issued, err
}

func (r *request) approvalStands(tx *controldb.Tx) bool {
	member, _ := controldb.Members.Get(tx, r.approver.ID)
	return (r.approver.Host || member.Role.AtLeast(caller.Admin)) &&
		controldb.Orgs.Has(tx, r.approver.OrgID) && (r.projectID == "" || controldb.Projects.Has(tx, r.projectID))
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }
