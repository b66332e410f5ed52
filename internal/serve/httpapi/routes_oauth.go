package httpapi

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"

	"pdpp/internal/core/auth"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// The paths that the metadata documents point to.
const (
	// ApprovalPath is the console's page for approving an agent. It takes ?user_code=.
	ApprovalPath            = "/device"
	registrationPath        = "/oauth/register"
	deviceAuthorizationPath = "/oauth/device_authorization"
	tokenPath               = "/oauth/token"
	revocationPath          = "/oauth/revoke"
	introspectionPath       = "/oauth/introspect"
	registeredClientPath    = registrationPath + "/{client_id}"
)

type deviceAuthorizationForm struct {
	ClientID string `json:"client_id"`
	// Resource and Details ask for a grant, which must never be answered with an owner's token.
	Resource string          `json:"resource,omitempty"`
	Details  json.RawMessage `json:"authorization_details,omitempty" hidden:"true"`
}

type tokenForm struct {
	GrantType  string `json:"grant_type"`
	DeviceCode string `json:"device_code"`
	ClientID   string `json:"client_id"`
}

type presentedToken struct {
	Token string `json:"token"`
}

// OAuthRoutes is the agent's side of the device flow.
func OAuthRoutes(flow *auth.DeviceFlow, access *auth.Service) []Route {
	return []Route{{
		Name: "register_client", Method: http.MethodPost, Path: registrationPath, Surface: Absolute, Allow: Anyone,
		Status: http.StatusCreated, Audit: auth.OpRegister,
		Summary: "Register an agent under the name that the owner will be shown (RFC 7591).",
		Handler: oauthEndpoint("", func(r *Request, req api.NewOAuthClient) (api.OAuthClient, error) {
			return flow.Register(r.Caller, req)
		}),
	}, {
		Name: "authorize_device", Method: http.MethodPost, Path: deviceAuthorizationPath, Surface: Absolute, Allow: Anyone, Audit: auth.OpRequest,
		Summary: "Ask for an owner bearer. The owner approves the user_code (RFC 8628).",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form deviceAuthorizationForm) (api.DeviceAuthorization, error) {
			return r.authorizeDevice(flow, form)
		}),
	}, {
		Name: "exchange_device_code", Method: http.MethodPost, Path: tokenPath, Surface: Absolute, Allow: Anyone, Audit: auth.OpIssueToken,
		Summary: "Poll for the owner's decision. An approved device_code gives a bearer, once.",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form tokenForm) (api.AccessToken, error) {
			return r.exchangeDeviceCode(flow, form)
		}),
	}, {
		Name: "surrender_token", Method: http.MethodPost, Path: revocationPath, Surface: Absolute, Allow: Anyone, Audit: auth.OpRevokeToken,
		Summary: "End the owner bearer that is sent (RFC 7009).",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form presentedToken) (struct{}, error) {
			if form.Token == "" {
				return struct{}{}, api.Invalid("token", "token is missing.")
			}
			ended, err := access.Surrender(r.Caller, form.Token)
			if err == nil && !ended {
				err = auth.Refuse(api.OAuthUnsupportedTokenType, "Only an owner bearer ends here; the owner revokes grants and devices.")
			}
			return struct{}{}, err
		}),
	}, {
		Name: "introspect_token", Method: http.MethodPost, Path: introspectionPath, Surface: Absolute,
		Summary: "Say whether a token is live, whose it is and when it expires (RFC 7662). Changes nothing.",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form presentedToken) (api.Introspection, error) {
			if form.Token == "" {
				return api.Introspection{}, api.Invalid("token", "token is missing.")
			}
			return access.Introspect(r.Caller, form.Token)
		}),
	}, {
		Name: "remove_client", Method: http.MethodDelete, Path: registeredClientPath, Surface: Absolute, Allow: OwnerKeys | Session,
		Role: caller.Admin, Audit: auth.OpRemoveClient,
		Summary: "End all of a client's owner bearers at once, and its registration.",
		Handler: JSON(func(r *Request, _ None) (None, error) {
			return None{}, flow.RemoveClient(r.Caller, r.Param("client_id"))
		}),
	}}
}

func (r *Request) authorizeDevice(flow *auth.DeviceFlow, form deviceAuthorizationForm) (out api.DeviceAuthorization, err error) {
	const grantsElsewhere = "This flow gives only owner bearers. The owner issues a grant with pdppctl grants create."
	basicID, _, _ := r.HTTP.BasicAuth()
	clientID := cmp.Or(form.ClientID, basicID)
	switch {
	case clientID == "":
		return out, api.Invalid("client_id", "client_id is missing.")
	case len(form.Details) > 0:
		return out, auth.Refuse(api.OAuthInvalidDetails, grantsElsewhere)
	case strings.HasSuffix(strings.TrimRight(form.Resource, "/"), MCPPath):
		return out, auth.Refuse(api.OAuthInvalidTarget, grantsElsewhere)
	}
	out, err = flow.Begin(r.Caller, clientID)
	out.VerificationURI = r.Origin() + ApprovalPath
	out.VerificationURIComplete = out.VerificationURI + "?user_code=" + out.UserCode
	return out, err
}

func (r *Request) exchangeDeviceCode(flow *auth.DeviceFlow, form tokenForm) (api.AccessToken, error) {
	// Libraries that do not know a server's style try Basic first, and then the form.
	basicID, _, basic := r.HTTP.BasicAuth()
	poll := auth.Poll{ClientID: cmp.Or(form.ClientID, basicID), DeviceCode: form.DeviceCode, Probe: basic}
	switch {
	case form.GrantType != "" && form.GrantType != api.DeviceCodeGrant:
		return api.AccessToken{}, auth.Refuse(api.OAuthUnsupportedGrantType, "The only grant_type is "+api.DeviceCodeGrant+".")
	case form.GrantType == "" || poll.ClientID == "" || poll.DeviceCode == "":
		return api.AccessToken{}, api.Invalid("", "grant_type, device_code and client_id are all required.")
	}
	return flow.Exchange(r.Caller, poll)
}
