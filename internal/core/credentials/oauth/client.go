// Package oauth talks to providers: the authorization-code flow with PKCE,
// refresh, and the ways of ending a token. It stores nothing.
package oauth

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

// The ways in which a provider ends a token.
const (
	RFC7009 = "rfc7009"
	GitHub  = "github"
)

// Client is an application registered with a provider. It is sealed with each
// token, so its JSON is part of the connection store's format.
type Client struct {
	ID           string `json:"id"`
	Secret       string `json:"secret,omitempty"`
	AuthorizeURL string `json:"authorize_url"`
	TokenURL     string `json:"token_url"`
	// RevokeURL is an RFC 7009 endpoint, or GitHub's API root.
	RevokeURL   string            `json:"revoke_url,omitempty"`
	Revocation  string            `json:"revocation"`
	UserinfoURL string            `json:"userinfo_url,omitempty"`
	ManageURL   string            `json:"manage_url,omitempty"`
	RedirectURI string            `json:"redirect_uri"`
	Scopes      []string          `json:"scopes,omitempty"`
	Params      map[string]string `json:"params,omitempty"`
	// RevokesAlone means that ending one token leaves the account's others working.
	RevokesAlone bool `json:"revokes_alone,omitempty"`
	// RevokesAccount means that it may end the account's tokens of other clients too.
	RevokesAccount bool `json:"revokes_account,omitempty"`
}

// Token is what a provider issued. Its JSON is part of the stored format too.
type Token struct {
	Access   string    `json:"access"`
	Refresh  string    `json:"refresh,omitempty"`
	Type     string    `json:"type,omitempty"`
	Scope    string    `json:"scope,omitempty"`
	IssuedAt time.Time `json:"issued_at"`
	// ExpiresAt is zero if the provider did not say.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// Account is the provider's id of whoever signed in; empty if unknown.
	Account string `json:"account,omitempty"`
	// SecretInBody is how the provider took the client's secret, if not by HTTP Basic.
	SecretInBody bool `json:"secret_in_body,omitempty"`
	// Lingers means that the provider revoked the refresh token but not the access token.
	Lingers bool `json:"-"`
}

// Lasts reports whether the access token is good for d more, as far as is known.
func (t Token) Lasts(d time.Duration) bool {
	return t.ExpiresAt.IsZero() || time.Until(t.ExpiresAt) > d
}

// Caller makes the requests.
type Caller struct {
	http  *http.Client
	waits []time.Duration
}

// NewCaller returns a caller that gives each request that long.
func NewCaller(timeout time.Duration) *Caller {
	return &Caller{waits: confirmationWaits, http: &http.Client{
		Timeout: timeout,
		// A redirect would carry a token somewhere that nobody configured.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

func (c Client) config(secretInBody bool) *oauth2.Config {
	endpoint := oauth2.Endpoint{AuthURL: c.AuthorizeURL, TokenURL: c.TokenURL, AuthStyle: oauth2.AuthStyleInHeader}
	if secretInBody {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return &oauth2.Config{ClientID: c.ID, ClientSecret: c.Secret, Endpoint: endpoint, RedirectURL: c.RedirectURI, Scopes: c.Scopes}
}

// OwnParams are the flow's, and no manifest may replace them.
var OwnParams = []string{"response_type", "client_id", "redirect_uri", "state", "code_challenge", "code_challenge_method"}

// Begin returns the page on which the owner signs in, and the PKCE verifier for Exchange.
func (c Client) Begin(state string) (page, verifier string) {
	verifier = oauth2.GenerateVerifier()
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(verifier)}
	for name, value := range c.Params {
		if !slices.Contains(OwnParams, name) {
			options = append(options, oauth2.SetAuthURLParam(name, value))
		}
	}
	return c.config(false).AuthCodeURL(state, options...), verifier
}

// Exchange trades an authorization code for a token. It finds out how the
// provider wants the client's secret, so that a refresh, which may work only
// once, never has to guess.
func (p *Caller) Exchange(ctx context.Context, c Client, code, verifier string) (Token, error) {
	inBody := c.Secret == "" || c.Revocation == GitHub
	exchange := func() (*oauth2.Token, error) {
		issued, err := c.config(inBody).Exchange(p.carriedBy(ctx), code, oauth2.VerifierOption(verifier))
		return issued, failureOf(c.TokenURL, err)
	}
	issued, err := exchange()
	if failure, ok := errors.AsType[*Failure](err); ok && !inBody && failure.refusal() && failure.Code != "invalid_grant" {
		inBody = true
		issued, err = exchange()
	}
	if err != nil {
		return Token{}, err
	}
	token, err := Token{SecretInBody: inBody}.renewed(c, issued)
	if err == nil {
		token.Account = p.account(ctx, c, issued)
	}
	return token, err
}

// Refresh trades a refresh token for a new token, in one request.
func (p *Caller) Refresh(ctx context.Context, c Client, old Token) (Token, error) {
	issued, err := c.config(old.SecretInBody).TokenSource(p.carriedBy(ctx), &oauth2.Token{RefreshToken: old.Refresh}).Token()
	if err != nil {
		return Token{}, failureOf(c.TokenURL, err)
	}
	return old.renewed(c, issued)
}

// maxTokenBytes keeps a token within what an environment variable holds.
const maxTokenBytes = 64 << 10

func (t Token) renewed(c Client, issued *oauth2.Token) (Token, error) {
	t.Access, t.Refresh, t.Type = issued.AccessToken, issued.RefreshToken, issued.Type()
	t.IssuedAt, t.ExpiresAt = time.Now().UTC(), issued.Expiry.UTC()
	if scope, ok := issued.Extra("scope").(string); ok && scope != "" {
		t.Scope = scope
	}
	if text := t.Access + t.Refresh + t.Type + t.Scope; len(text) > maxTokenBytes || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' }) {
		return Token{}, &Failure{Host: hostOf(c.TokenURL), Cause: "sent a token that cannot be used"}
	}
	return t, nil
}

func (p *Caller) carriedBy(ctx context.Context) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, p.http)
}

func hostOf(endpoint string) string {
	if parsed, err := url.Parse(endpoint); err == nil && parsed.Host != "" {
		return parsed.Host
	}
	return "The provider"
}
