package consent

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Params is an authorization request, whether in a query or pushed.
type Params struct {
	ClientID            string `json:"client_id"`
	RedirectURI         string `json:"redirect_uri,omitempty"`
	ResponseType        string `json:"response_type,omitempty"`
	State               string `json:"state,omitempty"`
	CodeChallenge       string `json:"code_challenge,omitempty"`
	CodeChallengeMethod string `json:"code_challenge_method,omitempty"`
	Resource            string `json:"resource,omitempty"`
	// RequestURI names a pushed request, in place of all but ClientID.
	RequestURI string `json:"request_uri,omitempty"`
	// Details and Display are JSON, or JSON in a string as a form has it.
	Details json.RawMessage `json:"authorization_details,omitempty"`
	Display json.RawMessage `json:"client_display,omitempty"`
}

// callback is where and how a decision goes back. It is empty for an app that polls.
type callback struct{ uri, state, challenge, issuer string }

// with returns the address that gives the app these parameters.
func (b callback) with(params url.Values) string {
	params.Set("iss", b.issuer)
	if b.state != "" {
		params.Set("state", b.state)
	}
	if strings.Contains(b.uri, "?") {
		return b.uri + "&" + params.Encode()
	}
	return b.uri + "?" + params.Encode()
}

func (b callback) refusing(refusal *api.Error) string {
	// RFC 6749 allows only printable ASCII here, without quotes or backslashes.
	description := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '\''
		}
		return r
	}, strings.TrimSpace(refusal.Message+" "+refusal.NextStep))
	code := refusal.Code
	if code == api.CodeRateLimited {
		code = "temporarily_unavailable"
	}
	return b.with(url.Values{"error": {string(code)}, "error_description": {description}})
}

// Authorize begins a request that a browser brings, or takes up a pushed one,
// and returns its handle. With a refusal it also returns the address that tells
// the app, unless the client or its redirect URI is at fault.
func (s *Service) Authorize(c caller.Caller, p Params, issuer string) (handle, returnTo string, err error) {
	if p.RequestURI != "" {
		return p.RequestURI, "", s.takeUp(p)
	}
	r, err := s.begin(c, p, issuer, browser)
	if refusal, ok := errors.AsType[*api.Error](err); ok && r.callback.uri != "" && refusal.Status < http.StatusInternalServerError {
		return "", r.callback.refusing(refusal), err
	}
	return r.handle, "", err
}

func (s *Service) takeUp(p Params) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(func(r *request) bool { return same(r.handle, p.RequestURI) })
	if !s.live(r) || r.opened && r.callback.uri != "" || r.client.ClientID != p.ClientID {
		return api.Invalid("request_uri", "The request_uri has been used, has expired or is another client's.").Next("Start again from the app.")
	}
	r.opened = r.opened || r.callback.uri != ""
	return nil
}

// Push begins a request that the app sends itself (RFC 9126), and returns its
// request_uri. One with no redirect URI and no PKCE is for [Service.Connect].
func (s *Service) Push(c caller.Caller, p Params, issuer string) (handle string, err error) {
	if p.RequestURI != "" {
		return "", api.Invalid("request_uri", "A pushed request cannot name another.")
	}
	way := pushed
	if p.RedirectURI == "" && p.CodeChallenge == "" && p.ResponseType == "" {
		way = polling
	}
	r, err := s.begin(c, p, issuer, way)
	return r.handle, err
}

// way is how a request arrives.
type way int

const (
	browser way = iota
	pushed
	polling
)

// begin returns the request as far as it got, even with a refusal.
func (s *Service) begin(c caller.Caller, p Params, issuer string, by way) (r *request, err error) {
	r = &request{sources: s.registry.All(), opened: by == browser}
	if p.ClientID == "" {
		return r, api.Invalid("client_id", "client_id is missing.")
	}
	r.registered, err = controldb.Query(s.db, func(tx *controldb.Tx) (controldb.AgentClient, error) { return auth.FindClient(tx, p.ClientID) })
	if err != nil {
		return r, err
	}
	if by != polling {
		if !auth.MayReturnTo(r.registered, p.RedirectURI) {
			return r, api.Invalid("redirect_uri", "The redirect_uri is missing, or is not one that this client registered.")
		}
		r.callback = callback{uri: p.RedirectURI, state: p.State, challenge: p.CodeChallenge, issuer: issuer}
		if err := p.checkCodeFlow(); err != nil {
			return r, err
		}
	}
	if err := CheckResource(p.Resource, issuer); err != nil {
		return r, err
	}
	if err := r.introduce(unquoted(p.Display)); err != nil {
		return r, err
	}
	if r.asks, err = s.readDetails(unquoted(p.Details), r.sources); err != nil {
		return r, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return r, s.admit(c, r)
}

func (p Params) checkCodeFlow() error {
	switch {
	case p.ResponseType == "":
		return api.Invalid("response_type", "response_type is missing; it must be code.")
	case p.ResponseType != "code":
		return refuse(api.OAuthUnsupportedResponseType, "The only response_type is code.")
	case !pkceText(p.CodeChallenge) || p.CodeChallengeMethod != "S256":
		return api.Invalid("code_challenge", "PKCE is required: a code_challenge of 43 to 128 characters, with code_challenge_method S256.")
	}
	return nil
}

func pkceText(text string) bool {
	const unreserved = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~"
	return len(text) >= 43 && len(text) <= 128 && strings.Trim(text, unreserved) == ""
}

// CheckResource refuses a resource (RFC 8707) other than this daemon's, under any of its loopback names.
func CheckResource(resource, issuer string) error {
	own, _ := url.Parse(issuer)
	asked, err := url.Parse(resource)
	if resource == "" || err == nil && asked.Scheme == own.Scheme && auth.Loopback(asked.Hostname()) && asked.Port() == own.Port() &&
		asked.Fragment == "" && slices.Contains([]string{"", "/v1", "/mcp"}, strings.TrimSuffix(asked.Path, "/")) {
		return nil
	}
	return refuse(api.OAuthInvalidTarget, "The resource must be %s or %[1]s/mcp.", issuer)
}

// unquoted returns the JSON that a parameter holds, or nil.
func unquoted(param json.RawMessage) []byte {
	var text string
	if json.Unmarshal(param, &text) == nil {
		return []byte(text)
	}
	return param
}

// introduce says who asks. The registration outranks what comes with the request.
func (r *request) introduce(display []byte) (err error) {
	var given struct {
		Name      string `json:"name"`
		URI       string `json:"uri"`
		PolicyURI string `json:"policy_uri"`
		TermsURI  string `json:"tos_uri"`
	}
	if len(display) > 0 && json.Unmarshal(display, &given) != nil {
		return api.Invalid("client_display", "client_display must be a JSON object of strings.")
	}
	own := r.registered
	if given.Name != "" {
		if given.Name, err = connections.CleanName("client_display", given.Name); err != nil {
			return err
		}
		if own.ID == auth.DefaultClient.ID {
			own.Name = "" // which everyone shares
		}
	}
	r.client = api.RequestingClient{
		ClientID: own.ID, Name: cmp.Or(own.Name, given.Name), RedirectURI: r.callback.uri, URI: cmp.Or(own.URI, auth.WebLink(given.URI)),
		PolicyURI: cmp.Or(own.PolicyURI, auth.WebLink(given.PolicyURI)), TermsURI: cmp.Or(own.TermsURI, auth.WebLink(given.TermsURI)),
		PrivateScheme: auth.PrivateScheme(r.callback.uri),
	}
	return nil
}

// Progress is what the page that the app opened may know without a session.
type Progress struct {
	RequestID, UserCode string
	Client              api.RequestingClient
	Status              api.TokenRequestStatus
	ExpiresAt           time.Time
	// ReturnTo is set once there is a decision to take to the app's callback.
	ReturnTo string
}

// Follow tells the holder of a handle how its request stands.
func (s *Service) Follow(handle string) (Progress, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.find(func(r *request) bool { return same(r.handle, handle) })
	if !s.live(r) {
		return Progress{}, errGone()
	}
	progress := Progress{RequestID: r.id, UserCode: r.userCode, Client: r.client, Status: r.status, ExpiresAt: r.expiresAt}
	switch {
	case r.callback.uri == "" || r.collected:
	case r.status == api.TokenRequestApproved:
		progress.ReturnTo = r.callback.with(url.Values{"code": {r.code}})
	case r.status == api.TokenRequestDenied:
		progress.ReturnTo = r.callback.refusing(errDenied())
	}
	return progress, nil
}

func errGone() *api.Error {
	return api.Errorf(api.CodeNotFound, "No app is waiting under that request. One lasts five minutes, and does not outlive the daemon.").
		Next("Have the app ask again.")
}

func errDenied() *api.Error { return refuse(api.OAuthDenied, "The owner denied the request.") }
