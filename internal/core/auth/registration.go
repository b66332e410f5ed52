package auth

import (
	"fmt"
	"net/netip"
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
	case req.AuthMethod != "" && req.AuthMethod != AuthMethodNone:
		return client, Refuse(api.OAuthInvalidMetadata, "token_endpoint_auth_method must be none: clients here have no secrets.")
	case len(req.RedirectURIs) == 0 && slices.Contains(req.GrantTypes, CodeGrant) && !slices.Contains(req.GrantTypes, api.DeviceCodeGrant):
		return client, Refuse(api.OAuthInvalidRedirectURI, "A client that redeems codes needs redirect_uris.")
	case len(req.RedirectURIs) > MaxRedirectURIs:
		return client, Refuse(api.OAuthInvalidRedirectURI, fmt.Sprintf("A client may have %d redirect URIs at most.", MaxRedirectURIs))
	case slices.ContainsFunc(req.RedirectURIs, func(uri string) bool { return redirectURI(uri) == nil }):
		return client, Refuse(api.OAuthInvalidRedirectURI, "A redirect URI is https, or http on loopback, with a plain host name or address and no user or fragment.")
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

// redirectURI returns nil for a URI that no code may be sent to.
func redirectURI(text string) *url.URL {
	u, err := url.Parse(WebLink(text))
	if err != nil || u.User != nil || strings.Contains(text, "#") || !plainHost(u.Hostname()) || u.Scheme == "http" && !Loopback(u.Hostname()) {
		return nil
	}
	return u
}

// plainHost refuses the spellings that a browser would rewrite, such as 127.1, so
// that the host which is checked and shown is the host which is visited.
func plainHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.String() == host && addr.Zone() == "" && !addr.Is4In6()
	}
	host = strings.ToLower(host)
	last := host[strings.LastIndex(host, ".")+1:]
	return last != "" && last[0] >= 'a' && strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789.-") == ""
}

// Loopback reports whether a host, without its port, is this machine.
func Loopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

// MayReturnTo reports whether a client registered a redirect URI. On loopback
// the port may differ, since a native app takes whichever is free (RFC 8252).
func MayReturnTo(client controldb.AgentClient, uri string) bool {
	asked := redirectURI(uri)
	return asked != nil && slices.ContainsFunc(client.RedirectURIs, func(registered string) bool {
		known := redirectURI(registered)
		if known == nil || !Loopback(known.Hostname()) || known.Hostname() != asked.Hostname() {
			return registered == uri
		}
		return strings.Replace(registered, known.Host, asked.Host, 1) == uri
	})
}
