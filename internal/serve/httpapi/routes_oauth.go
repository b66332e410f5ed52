package httpapi

import (
	"encoding/json"
	"net/http"
	"strings"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/consent"
	"pdpp/internal/core/grants"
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

type presentedToken struct {
	Token string `json:"token"`
}

// OAuthRoutes registers clients, and issues, describes and ends their tokens.
func OAuthRoutes(flow *auth.DeviceFlow, access *auth.Service, consenting *consent.Service, granted *grants.Service) []Route {
	return []Route{{
		Name: "register_client", Method: http.MethodPost, Path: registrationPath, Surface: Absolute, Allow: Anyone,
		Status: http.StatusCreated, Audit: auth.OpRegister,
		Summary: "Register an app or an agent, with the name that the owner will be shown and any redirect URIs (RFC 7591).",
		Handler: oauthEndpoint("", func(r *Request, req auth.Registration) (auth.RegisteredClient, error) {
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
		Summary: "Spend an authorization code on a grant's token, or poll with a device_code for an owner bearer. Each works once.",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form tokenForm) (IssuedToken, error) {
			if form.GrantType == auth.CodeGrant {
				return r.redeemCode(consenting, form)
			}
			return r.exchangeDeviceCode(flow, form)
		}),
	}, {
		Name: "surrender_token", Method: http.MethodPost, Path: revocationPath, Surface: Absolute, Allow: Anyone, Audit: auth.OpRevokeToken,
		Summary: "End the owner bearer that is sent, or the grants of the token that is sent (RFC 7009).",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form presentedToken) (struct{}, error) {
			if form.Token == "" {
				return struct{}{}, api.Invalid("token", "token is missing.")
			}
			return struct{}{}, r.surrender(access, granted, form.Token)
		}),
	}, {
		Name: "introspect_token", Method: http.MethodPost, Path: introspectionPath, Surface: Absolute, Allow: OwnerKeys | GrantToken,
		Summary: "Say whether a token is live, whose it is, what it is granted and when it expires (RFC 7662). Changes nothing.",
		Handler: oauthEndpoint(MediaForm, func(r *Request, form presentedToken) (introspection, error) {
			if form.Token == "" {
				return introspection{}, api.Invalid("token", "token is missing.")
			}
			return r.introspect(access, granted, form.Token)
		}),
	}, {
		Name: "remove_client", Method: http.MethodDelete, Path: registeredClientPath, Surface: Absolute, Allow: OwnerKeys | Session,
		Role: caller.Admin, Audit: auth.OpRemoveClient,
		Summary: "End all of a client's owner bearers and grants at once, and its registration.",
		Handler: JSON(func(r *Request, _ None) (None, error) {
			return None{}, flow.RemoveClient(r.Caller, r.Param("client_id"))
		}),
	}}
}

func (r *Request) authorizeDevice(flow *auth.DeviceFlow, form deviceAuthorizationForm) (out api.DeviceAuthorization, err error) {
	const grantsElsewhere = "This flow gives only owner bearers. Ask for a grant at " + authorizePath + " or " + agentConnectPath + "."
	clientID := r.clientID(form.ClientID)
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
