package auth

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The limits on a registration.
const (
	MaxRedirectURIs = 10
	maxURIBytes     = 1000
)

// CodeGrant is the grant_type by which an authorization code is redeemed.
const CodeGrant = "authorization_code"

// ClientMetadata is what a client says of itself beside its name (RFC 7591).
type ClientMetadata struct {
	RedirectURIs  []string `json:"redirect_uris,omitempty"`
	ResponseTypes []string `json:"response_types,omitempty"`
	URI           string   `json:"client_uri,omitempty"`
	LogoURI       string   `json:"logo_uri,omitempty"`
	PolicyURI     string   `json:"policy_uri,omitempty"`
	TermsURI      string   `json:"tos_uri,omitempty"`
}

// Registration asks for a client id. It needs a name or a redirect URI.
type Registration struct {
	ClientName string   `json:"client_name,omitempty"`
	AuthMethod string   `json:"token_endpoint_auth_method,omitempty"`
	GrantTypes []string `json:"grant_types,omitempty"`
	ClientMetadata
}

// RegisteredClient answers a Registration.
type RegisteredClient struct {
	api.OAuthClient
	ClientMetadata
}

func (req Registration) check() (client controldb.AgentClient, err error) {
	if strings.TrimSpace(req.ClientName) != "" || len(req.RedirectURIs) == 0 && !slices.Contains(req.GrantTypes, CodeGrant) {
		if client.Name, err = connections.CleanName("client_name", req.ClientName); err != nil {
			return client, Refuse(api.OAuthInvalidMetadata, "client_name: "+err.Error())
		}
	}
	switch {
	// A client that offers to hold a secret is told in the answer that it has none (RFC 7591, 3.2.1).
	case !slices.Contains([]string{"", AuthMethodNone, "client_secret_basic", "client_secret_post"}, req.AuthMethod):
		return client, Refuse(api.OAuthInvalidMetadata, "token_endpoint_auth_method must be none: clients here have no secrets or keys.")
	case len(req.RedirectURIs) == 0 && slices.Contains(req.GrantTypes, CodeGrant) && !slices.Contains(req.GrantTypes, api.DeviceCodeGrant):
		return client, Refuse(api.OAuthInvalidRedirectURI, "A client that redeems codes needs redirect_uris.")
	case len(req.RedirectURIs) > MaxRedirectURIs:
		return client, Refuse(api.OAuthInvalidRedirectURI, fmt.Sprintf("A client may have %d redirect URIs at most.", MaxRedirectURIs))
	case slices.ContainsFunc(req.RedirectURIs, func(uri string) bool { return !mayRedirectTo(uri) }):
		return client, Refuse(api.OAuthInvalidRedirectURI, "A redirect URI is https, or http on loopback, with a plain host name or address and no user or fragment. "+
			"A desktop app may use a scheme of its own, in lower case, with a plain path and no query.")
	}
	client.RedirectURIs = req.RedirectURIs
	client.URI, client.LogoURI, client.PolicyURI, client.TermsURI = WebLink(req.URI), WebLink(req.LogoURI), WebLink(req.PolicyURI), WebLink(req.TermsURI)
	return client, nil
}

// describeClient leaves out what was asked for and is not served, such as refresh tokens.
func describeClient(client controldb.AgentClient, req Registration) RegisteredClient {
	out := RegisteredClient{
		api.OAuthClient{ClientID: client.ID, ClientName: client.Name, IssuedAt: client.CreatedAt.Unix(), AuthMethod: AuthMethodNone},
		ClientMetadata{RedirectURIs: client.RedirectURIs, URI: client.URI, LogoURI: client.LogoURI, PolicyURI: client.PolicyURI, TermsURI: client.TermsURI},
	}
	if len(client.RedirectURIs) > 0 {
		out.GrantTypes, out.ResponseTypes = []string{CodeGrant}, []string{"code"}
	}
	if len(client.RedirectURIs) == 0 || slices.Contains(req.GrantTypes, api.DeviceCodeGrant) {
		out.GrantTypes = append(out.GrantTypes, api.DeviceCodeGrant)
	}
	return out
}

// WebLink returns text if it is an http or https URL of a fair length, and otherwise "".
func WebLink(text string) string {
	if u, err := url.Parse(text); err != nil || len(text) > maxURIBytes || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	return text
}
