package oauth

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"pdpp/pkg/api"
)

// Revoke asks the provider to end a token. The error is set if, and only if,
// the outcome is failed. The token to try again with is returned too, since
// GitHub's has to be refreshed before it can be ended.
func (p *Caller) Revoke(ctx context.Context, c Client, token Token) (api.ProviderOutcome, Token, error) {
	switch {
	case !c.CanRevoke():
		return api.ProviderUnsupported, token, nil
	case c.Revocation == GitHub:
		return p.revokeAtGitHub(ctx, c, token)
	}
	outcome, err := p.revokeBoth(ctx, c, &token)
	// RFC 7009 answers 200 even to a token that it does not know, as at a wrong address.
	if outcome.Ended() && !token.Lingers && c.UserinfoURL != "" && token.Lasts(0) && p.awaitRefusal(ctx, c.UserinfoURL, token.Access) == nil {
		return api.ProviderFailed, token, stillWorks(c.RevokeURL)
	}
	return outcome, token, err
}

// CanRevoke reports whether there is an endpoint to ask. GitHub's takes the client's secret.
func (c Client) CanRevoke() bool {
	return c.RevokeURL != "" && (c.Revocation != GitHub || c.Secret != "")
}

// revokeBoth follows RFC 7009. The refresh token goes first, since it is what
// keeps the grant alive; a provider need not take the access token with it.
func (p *Caller) revokeBoth(ctx context.Context, c Client, token *Token) (api.ProviderOutcome, error) {
	if token.Refresh == "" {
		return p.revokeOne(ctx, c, token.SecretInBody, "access_token", token.Access)
	}
	outcome, err := p.revokeOne(ctx, c, token.SecretInBody, "refresh_token", token.Refresh)
	if !outcome.Ended() || !token.Lasts(0) {
		return outcome, err
	}
	second, err := p.revokeOne(ctx, c, token.SecretInBody, "access_token", token.Access)
	if failure, ok := errors.AsType[*Failure](err); ok && !failure.refusal() || second == api.ProviderRevoked {
		return second, err
	}
	token.Lingers = !second.Ended()
	return outcome, nil
}

func (p *Caller) revokeOne(ctx context.Context, c Client, secretInBody bool, hint, token string) (api.ProviderOutcome, error) {
	failure := p.postRevocation(ctx, c, secretInBody, hint, token)
	if failure != nil && failure.ClientRefused() && c.Secret != "" {
		// The endpoint need not take the secret in the way that the token endpoint does.
		failure = p.postRevocation(ctx, c, !secretInBody, hint, token)
	}
	switch {
	case failure == nil:
		return api.ProviderRevoked, nil
	case TokenDead(failure):
		return api.ProviderAlreadyInvalid, nil
	case failure.refusal() && failure.Code == "unsupported_token_type":
		return api.ProviderUnsupported, nil
	}
	return api.ProviderFailed, failure
}

func (p *Caller) postRevocation(ctx context.Context, c Client, secretInBody bool, hint, token string) *Failure {
	form := url.Values{"token": {token}, "token_type_hint": {hint}}
	if secretInBody {
		form.Set("client_id", c.ID)
		if c.Secret != "" {
			form.Set("client_secret", c.Secret)
		}
	}
	answer, failure := p.send(ctx, http.MethodPost, c.RevokeURL, form.Encode(), func(req *http.Request) {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		if !secretInBody {
			req.SetBasicAuth(url.QueryEscape(c.ID), url.QueryEscape(c.Secret))
		}
	})
	if page := bytes.ToLower(bytes.TrimSpace(answer)); bytes.HasPrefix(page, []byte("<!doctype html")) || bytes.HasPrefix(page, []byte("<html")) {
		return &Failure{Host: hostOf(c.RevokeURL), Cause: "answered with a web page, which is no revocation; check revoke_url"}
	}
	return failure
}

// revokeAtGitHub ends one token, never the whole grant. The endpoint takes only
// a live access token, so a refresh token is first spent on one.
func (p *Caller) revokeAtGitHub(ctx context.Context, c Client, token Token) (api.ProviderOutcome, Token, error) {
	outcome, err := p.deleteGitHubToken(ctx, c, token.Access)
	if outcome != api.ProviderAlreadyInvalid || token.Refresh == "" {
		return outcome, token, err
	}
	fresh, err := p.Refresh(ctx, c, token)
	switch {
	case TokenDead(err):
		return api.ProviderAlreadyInvalid, token, nil
	case err != nil:
		return api.ProviderFailed, token, err
	}
	outcome, err = p.deleteGitHubToken(ctx, c, fresh.Access)
	return outcome, fresh, err
}

func (p *Caller) deleteGitHubToken(ctx context.Context, c Client, accessToken string) (api.ProviderOutcome, error) {
	body, _ := json.Marshal(map[string]string{"access_token": accessToken})
	endpoint := strings.TrimRight(c.RevokeURL, "/") + "/applications/" + url.PathEscape(c.ID) + "/token"
	_, failure := p.send(ctx, http.MethodDelete, endpoint, string(body), func(req *http.Request) {
		req.Header.Set("Content-Type", "application/json")
		req.SetBasicAuth(c.ID, c.Secret)
	})
	switch {
	case failure == nil:
		return api.ProviderRevoked, nil
	// A wrong secret or address gets a 404 as a dead token does, so the token is tried.
	case (failure.Status == http.StatusNotFound || failure.Status == http.StatusUnprocessableEntity) && p.deadAtGitHub(ctx, c.RevokeURL, accessToken):
		return api.ProviderAlreadyInvalid, nil
	}
	return api.ProviderFailed, failure
}

func (p *Caller) deadAtGitHub(ctx context.Context, root, token string) bool {
	_, failure := p.getAs(ctx, GitHubUserURL(root), token)
	return failure != nil && failure.Status == http.StatusUnauthorized
}

// GitHubUserURL is where the API at root says whose a token is.
func GitHubUserURL(root string) string { return strings.TrimRight(root, "/") + "/user" }

// RevokePersonalToken ends a GitHub personal access token. The endpoint accepts
// any token and acts later, so only the token's own failure shows that it has.
func (p *Caller) RevokePersonalToken(ctx context.Context, root, token string) (api.ProviderOutcome, error) {
	if p.deadAtGitHub(ctx, root, token) {
		return api.ProviderAlreadyInvalid, nil
	}
	root = strings.TrimRight(root, "/")
	body, _ := json.Marshal(map[string][]string{"credentials": {token}})
	post := func(authenticated bool) *Failure {
		_, failure := p.send(ctx, http.MethodPost, root+"/credentials/revoke", string(body), func(req *http.Request) {
			req.Header.Set("Content-Type", "application/json")
			if authenticated {
				req.Header.Set("Authorization", "Bearer "+token)
			}
		})
		return failure
	}
	// Enterprise Server wants a bearer, and github.com refuses one. Behind a proxy either may look like the other.
	enterprise := strings.HasSuffix(root, "/api/v3")
	failure := post(enterprise)
	if failure != nil && failure.refusal() && (failure.Status == http.StatusUnauthorized || enterprise && failure.Status == http.StatusForbidden) {
		failure = post(!enterprise)
	}
	switch {
	case failure != nil && failure.Status == http.StatusNotFound:
		return api.ProviderUnsupported, nil
	case failure != nil:
		return api.ProviderFailed, failure
	}
	switch failure = p.awaitRefusal(ctx, GitHubUserURL(root), token); {
	case failure == nil:
		return api.ProviderFailed, stillWorks(root)
	case failure.Status != http.StatusUnauthorized:
		return api.ProviderFailed, &Failure{Host: failure.Host, RetryAfter: failure.RetryAfter, Cause: "accepted the request, but did not show whether the token has ended; ask again in a while"}
	}
	return api.ProviderRevoked, nil
}
