package consent

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// PollInterval is how often an app with no callback asks for the decision.
const PollInterval = 2 * time.Second

// Granted is one entry of authorization_details as it was granted. It never holds claims.
type Granted struct {
	Type               string            `json:"type"`
	GrantID            string            `json:"grant_id"`
	Source             api.GrantSource   `json:"source"`
	PurposeCode        string            `json:"purpose_code"`
	PurposeDescription string            `json:"purpose_description,omitempty"`
	AccessMode         api.AccessMode    `json:"access_mode"`
	Streams            []api.GrantStream `json:"streams"`
	SelectionPreset    string            `json:"selection_preset,omitempty"`
	Retention          *api.Retention    `json:"retention,omitempty"`
}

// Details returns grants as authorization_details.
func Details(held []api.Grant) (details []Granted) {
	for _, grant := range held {
		details = append(details, Granted{
			Type: api.DataAccessType, GrantID: grant.GrantID, Source: grant.Source, PurposeCode: grant.PurposeCode, PurposeDescription: grant.PurposeDescription,
			AccessMode: grant.AccessMode, Streams: grant.Streams, SelectionPreset: grant.SelectionPreset, Retention: grant.Retention,
		})
	}
	return details
}

// Collected is what an app gets in the end.
type Collected struct {
	Token, TokenID string
	// Grants is not empty, and holds those that are still active.
	Grants []api.Grant
}

// Redemption is an app presenting its code.
type Redemption struct{ ClientID, Code, RedirectURI, Verifier string }

// Redeem spends a code. A refused attempt spends nothing, so whoever has seen
// only the code can neither use it nor spoil it.
func (s *Service) Redeem(c caller.Caller, given Redemption) (Collected, error) {
	if given.ClientID == "" || given.Code == "" || given.RedirectURI == "" || !pkceText(given.Verifier) {
		return Collected{}, api.Invalid("", "code, client_id, redirect_uri and a code_verifier of 43 to 128 characters are all required.")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(func(r *request) bool { return same(r.code, given.Code) })
	sum := sha256.Sum256([]byte(given.Verifier))
	switch {
	case !s.live(r) || r.collected:
		return Collected{}, refuse(api.OAuthInvalidGrant, "The code is spent, expired or unknown. Start again.")
	case r.client.ClientID != given.ClientID || r.callback.uri != given.RedirectURI:
		return Collected{}, refuse(api.OAuthInvalidGrant, "The code was issued to another client, or for another redirect_uri.")
	case !same(r.callback.challenge, base64.RawURLEncoding.EncodeToString(sum[:])):
		return Collected{}, refuse(api.OAuthInvalidGrant, "The code_verifier does not match the code_challenge.")
	}
	collected, err := s.collect(c, r)
	if err == nil {
		r.issued.Token = ""
	}
	return collected, err
}

// collect hands over the token, and lets its grants outlive the request.
func (s *Service) collect(c caller.Caller, r *request) (Collected, error) {
	first := r.issued.Grants[0]
	c.Kind, c.OrgID, c.TokenID, c.PackageID = caller.Client, first.Subject.ID, r.issued.TokenID, first.PackageID
	c.ID, c.ClientID, c.ClientName = r.client.ClientID, r.client.ClientID, r.name()
	if c.PackageID == "" {
		c.GrantID = first.GrantID
	}
	err := s.db.Update(func(tx *controldb.Tx) error {
		held, err := grants.Held(tx, c)
		if err != nil || !auth.TokenLive(tx, c.TokenID) {
			return refuse(api.OAuthInvalidGrant, "The grant has ended already. Start again.")
		}
		for _, grant := range held {
			grants.MarkCollected(tx, grant)
		}
		if !r.collected {
			audit.New(c, OpCollect, c.TokenID).Append(tx)
		}
		return nil
	})
	if err != nil {
		return Collected{}, err
	}
	held, err := s.grants.Holdings(c)
	r.collected = err == nil
	return Collected{Token: r.issued.Token, TokenID: c.TokenID, Grants: held}, err
}

// Connecting is an app with no callback. It names a pushed request, or else leaves the choice to the owner.
type Connecting struct {
	RequestURI string `json:"request_uri,omitempty"`
	ClientID   string `json:"client_id,omitempty"`
	ClientName string `json:"client_name,omitempty"`
	Resource   string `json:"resource,omitempty"`
}

// Attempt lets an app poll for a decision.
type Attempt struct {
	ID, PollingCode, Handle string
	RequestID, UserCode     string
	ExpiresIn               time.Duration
}

// Connect gives a request its one attempt.
func (s *Service) Connect(c caller.Caller, req Connecting, issuer string) (Attempt, error) {
	if req.RequestURI == "" {
		if req.ClientID == "" && req.ClientName == "" {
			return Attempt{}, api.Invalid("request_uri", "Give a request_uri from /oauth/par, or a client_id or client_name.")
		}
		display, _ := json.Marshal(api.ClientDisplay{Name: req.ClientName}) // a string cannot fail
		r, err := s.begin(c, Params{ClientID: cmp.Or(req.ClientID, api.DefaultClientID), Resource: req.Resource, Display: display}, issuer, polling)
		if err != nil {
			return Attempt{}, err
		}
		req.RequestURI = r.handle
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(func(r *request) bool { return same(r.handle, req.RequestURI) })
	switch {
	case !s.live(r) || r.opened:
		return Attempt{}, refuse(api.OAuthExpired, "The request_uri is unknown, used or expired. Push the request again.")
	case cmp.Or(req.ClientID, r.client.ClientID) != r.client.ClientID:
		return Attempt{}, recoded(api.CodePermission, refuse(api.OAuthInvalidClient, "The request is another client's."))
	case r.callback.uri != "":
		return Attempt{}, api.Invalid("request_uri", "A request with a redirect_uri ends with a code, at /oauth/authorize.")
	}
	attempt := Attempt{ID: ids.Long("agc"), PollingCode: ids.Secret(), Handle: r.handle, RequestID: r.id, UserCode: r.userCode, ExpiresIn: Lifetime}
	r.opened, r.attemptID, r.pollingHash = true, attempt.ID, ids.Hash(attempt.PollingCode)
	if r.status == api.TokenRequestPending && r.expiresAt.Before(s.now().Add(Lifetime)) {
		r.expiresAt = s.now().Add(Lifetime)
	}
	return attempt, nil
}

// recoded gives a refusal the status and type of another code.
func recoded(like api.Code, refusal *api.Error) *api.Error {
	out := api.Errorf(like, "%s", refusal.Message)
	out.Code = refusal.Code
	return out
}

// Poll returns nothing while the owner has not decided. It gives the same token
// each time until the attempt expires, in case an answer is lost.
func (s *Service) Poll(c caller.Caller, attemptID, pollingCode string) (*Collected, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(func(r *request) bool { return r.attemptID == attemptID && same(r.pollingHash, ids.Hash(pollingCode)) })
	switch {
	case r == nil:
		return nil, recoded(api.CodeAuthentication, refuse(api.OAuthInvalidGrant, "The attempt or its polling_code is unknown. Start again."))
	case !s.live(r):
		return nil, refuse(api.OAuthExpired, "The attempt has expired. Start again.")
	case r.status == api.TokenRequestDenied:
		return nil, recoded(api.CodePermission, errDenied())
	case r.status == api.TokenRequestPending:
		return nil, nil
	}
	collected, err := s.collect(c, r)
	return &collected, err
}
