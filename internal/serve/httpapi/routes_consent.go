package httpapi

import (
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"time"

	"pdpp/internal/core/consent"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// The paths by which an app comes to a grant.
const (
	// ConsentPath is the console's page for a request. It takes ?request_uri=.
	ConsentPath      = "/consent"
	authorizePath    = "/oauth/authorize"
	pushPath         = "/oauth/par"
	agentConnectPath = "/agent-connect"
	grantRequestPath = "grant-requests/{request_id}"
)

// ConsentURL returns the path of the page that follows a request.
func ConsentURL(handle string) string { return ConsentPath + "?request_uri=" + url.QueryEscape(handle) }

// authorizeQuery only describes the route: unknown parameters, such as scope, are ignored.
type authorizeQuery struct {
	ClientID            string `json:"-" query:"client_id"`
	RedirectURI         string `json:"-" query:"redirect_uri"`
	ResponseType        string `json:"-" query:"response_type"`
	State               string `json:"-" query:"state"`
	CodeChallenge       string `json:"-" query:"code_challenge"`
	CodeChallengeMethod string `json:"-" query:"code_challenge_method"`
	Resource            string `json:"-" query:"resource"`
	RequestURI          string `json:"-" query:"request_uri"`
	Details             string `json:"-" query:"authorization_details"`
	Display             string `json:"-" query:"client_display"`
}

type pushedRequest struct {
	RequestURI       string `json:"request_uri"`
	ExpiresInSeconds int64  `json:"expires_in"`
	AuthorizationURL string `json:"authorization_url"`
}

type connectAttempt struct {
	Object      string `json:"object"`
	ID          string `json:"id"`
	Status      string `json:"status"`
	ApprovalURL string `json:"approval_url"`
	// ApprovalCommand and UserCode are for the app to show to an owner at a terminal.
	ApprovalCommand  string `json:"approval_command"`
	UserCode         string `json:"user_code"`
	PollURL          string `json:"poll_url"`
	TokenURL         string `json:"token_url"`
	PollingCode      string `json:"polling_code"`
	ExpiresInSeconds int64  `json:"expires_in"`
	Pace
}

// Pace says how often to poll, in both of the units that clients expect.
type Pace struct {
	IntervalSeconds int64 `json:"interval,omitempty"`
	IntervalMillis  int64 `json:"interval_ms,omitempty"`
}

func pollPace() Pace {
	return Pace{int64(consent.PollInterval / time.Second), consent.PollInterval.Milliseconds()}
}

type connectPoll struct {
	PollingCode string `json:"polling_code"`
}

// connectOutcome has the token with a 200, and the rest with a 202.
type connectOutcome struct {
	Status string   `json:"status"`
	Error  api.Code `json:"error,omitempty"`
	Pace
	IssuedToken
	Grant *api.Grant `json:"grant,omitempty"`
}

// ConsentRoutes is how an app asks for a grant, and how the owner decides. Only
// a session decides, so that a token cannot turn into another.
func ConsentRoutes(service *consent.Service) []Route {
	poll := JSON(func(r *Request, poll connectPoll) (connectOutcome, error) { return r.pollConnect(service, poll) })
	poll.Waits = true
	return []Route{{
		Name: "authorize_app", Method: http.MethodGet, Path: authorizePath, Surface: Absolute, Allow: Anyone, Status: http.StatusFound, Audit: consent.OpRequest,
		Summary: "Send the owner's browser here to ask for a grant, with PKCE and any authorization_details (RFC 9396).",
		Handler: Handler{In: reflect.TypeFor[authorizeQuery](), OAuth: true, serve: func(r *Request) error { return r.authorizeApp(service) }},
	}, {
		Name: "push_request", Method: http.MethodPost, Path: pushPath, Surface: Absolute, Allow: Anyone, Status: http.StatusCreated, Audit: consent.OpRequest,
		Summary: "Lodge a request for a grant, to be taken up at /oauth/authorize or /agent-connect (RFC 9126).",
		Handler: oauthEndpoint(MediaForm, func(r *Request, params consent.Params) (pushedRequest, error) {
			params.ClientID = r.clientID(params.ClientID)
			handle, err := service.Push(r.Caller, params, r.Origin())
			query := url.Values{"client_id": {params.ClientID}, "request_uri": {handle}}
			return pushedRequest{handle, int64(consent.Lifetime / time.Second), r.Origin() + authorizePath + "?" + query.Encode()}, err
		}),
	}, {
		Name: "connect_agent", Method: http.MethodPost, Path: agentConnectPath, Surface: Absolute, Allow: Anyone, Status: http.StatusCreated, Audit: consent.OpRequest,
		Summary: "Ask for a grant without a callback, and then poll for it.",
		Handler: JSON(func(r *Request, req consent.Connecting) (connectAttempt, error) {
			attempt, err := service.Connect(r.Caller, req, r.Origin())
			pollURL := r.Origin() + agentConnectPath + "/" + attempt.ID + "/token"
			return connectAttempt{
				Object: "agent_connect_attempt", ID: attempt.ID, Status: string(api.TokenRequestPending),
				ApprovalURL: r.Origin() + ConsentURL(attempt.Handle), ApprovalCommand: "pdppctl grants approve " + attempt.RequestID, UserCode: attempt.UserCode,
				PollURL: pollURL, TokenURL: pollURL, PollingCode: attempt.PollingCode, ExpiresInSeconds: int64(attempt.ExpiresIn / time.Second), Pace: pollPace(),
			}, err
		}),
	}, {
		Name: "poll_agent_connect", Method: http.MethodPost, Path: agentConnectPath + "/{attempt_id}/token", Surface: Absolute, Allow: Anyone, Audit: consent.OpCollect,
		Summary: "Collect the grant's token. The answer is 202 until the owner has decided.",
		Handler: poll,
	}, {
		Name: "list_grant_requests", Method: http.MethodGet, Path: "grant-requests", Surface: SessionOnly, Role: caller.Admin,
		Summary: "List the apps that wait for a decision.",
		Handler: JSON(func(r *Request, _ None) (api.List[api.GrantRequest], error) { return service.Requests(r.Caller) }),
	}, {
		Name: "review_grant_request", Method: http.MethodPost, Path: grantRequestPath + "/review", Surface: SessionOnly, Role: caller.Admin,
		Summary: "Say what a choice would give the app, with the revision that approving it takes.",
		Handler: grantHandler(func(r *Request, review api.GrantReview) (api.GrantRequest, error) {
			return service.Review(r.Context(), r.Caller, r.Param("request_id"), review)
		}),
	}, {
		Name: "approve_grant_request", Method: http.MethodPost, Path: grantRequestPath + "/approve", Surface: SessionOnly, Role: caller.Admin, Audit: consent.OpApprove,
		Summary: "Issue the grants that were reviewed. Only the app gets their token.",
		Handler: grantHandler(func(r *Request, approval api.GrantApproval) (api.GrantDecision, error) {
			return service.Approve(r.Caller, r.Param("request_id"), approval)
		}),
	}, {
		Name: "deny_grant_request", Method: http.MethodPost, Path: grantRequestPath + "/deny", Surface: SessionOnly, Role: caller.Admin, Audit: consent.OpDeny,
		Summary: "Turn the app away.",
		Handler: JSON(func(r *Request, _ None) (api.GrantDecision, error) {
			return service.Deny(r.Caller, r.Param("request_id"))
		}),
	}}
}

func (r *Request) authorizeApp(service *consent.Service) error {
	var params consent.Params
	var handle, returnTo string
	var err error = api.Errorf(api.CodeTooLarge, "The request is longer than %d KiB.", maxOAuthBytes>>10)
	if query := r.HTTP.URL.RawQuery; len(query) <= maxOAuthBytes {
		err = decodeForm(query, &params)
	}
	if err == nil {
		handle, returnTo, err = service.Authorize(r.Caller, params, r.Origin())
	}
	if err == nil {
		http.Redirect(r.W, r.HTTP, ConsentURL(handle), http.StatusFound)
		return nil
	}
	if returnTo == "" && !r.WantsPage() {
		return r.refuseOAuth(err)
	}
	return r.Server.AuthorizeRefused(r, returnTo, r.AuditRefusal(consent.OpRequest, err))
}

// WantsPage reports whether the request comes from a browser's address bar, link or form.
func (r *Request) WantsPage() bool { return strings.Contains(r.HTTP.Header.Get("Accept"), "text/html") }

func (r *Request) pollConnect(service *consent.Service, poll connectPoll) (connectOutcome, error) {
	r.W.Header().Set("Pragma", "no-cache")
	collected, err := service.Poll(r.Caller, r.Param("attempt_id"), poll.PollingCode)
	if err != nil {
		return connectOutcome{}, err
	}
	if collected == nil {
		r.Status = http.StatusAccepted
		return connectOutcome{Status: string(api.TokenRequestPending), Error: api.OAuthPending, Pace: pollPace()}, nil
	}
	out := connectOutcome{Status: string(api.TokenRequestApproved), IssuedToken: grantToken(*collected)}
	if out.GrantID != "" {
		out.Grant = &collected.Grants[0]
	}
	return out, nil
}
