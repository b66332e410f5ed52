package client

import (
	"context"
	"net/http"
	"time"

	"pdpp/pkg/api"
)

// RegisterClient registers an agent under the name that the owner will be
// shown. Like the rest of the agent's side, it needs no credential.
func (c *Client) RegisterClient(ctx context.Context, name string) (api.OAuthClient, error) {
	return postAnonymous[api.OAuthClient](ctx, c, "/oauth/register", api.NewOAuthClient{ClientName: name})
}

// RequestToken starts the device flow. Show the owner the UserCode, then call AwaitToken.
func (c *Client) RequestToken(ctx context.Context, clientID string) (api.DeviceAuthorization, error) {
	return postAnonymous[api.DeviceAuthorization](ctx, c, "/oauth/device_authorization", map[string]string{"client_id": clientID})
}

// AwaitToken polls until the owner decides or the code expires. A refusal has
// a code such as [api.OAuthDenied].
func (c *Client) AwaitToken(ctx context.Context, clientID string, flow api.DeviceAuthorization) (api.AccessToken, error) {
	form := map[string]string{"grant_type": api.DeviceCodeGrant, "device_code": flow.DeviceCode, "client_id": clientID}
	interval := time.Duration(max(flow.IntervalSeconds, 1)) * time.Second
	for {
		token, err := postAnonymous[api.AccessToken](ctx, c, "/oauth/token", form)
		switch api.CodeOf(err) {
		case api.OAuthPending:
		case api.OAuthSlowDown:
			interval += 5 * time.Second // as RFC 8628 requires
		default:
			return token, err
		}
		select {
		case <-time.After(interval):
		case <-ctx.Done():
			return token, ctx.Err()
		}
	}
}

// SurrenderToken ends the owner bearer given. One that is dead already is no error.
func (c *Client) SurrenderToken(ctx context.Context, token string) error {
	_, err := postAnonymous[struct{}](ctx, c, "/oauth/revoke", map[string]string{"token": token})
	return err
}

// Introspect describes a token. It takes an owner bearer.
func (c *Client) Introspect(ctx context.Context, token string) (api.Introspection, error) {
	return post[api.Introspection](ctx, c, "/oauth/introspect", map[string]string{"token": token})
}

// RemoveClient ends all of a client's owner bearers, and its registration.
func (c *Client) RemoveClient(ctx context.Context, clientID string) error {
	return remove(ctx, c, "/oauth/register/"+route(clientID))
}

// TokenRequest shows who is asking under a user code. It takes a session, as
// approving and denying do.
func (c *Client) TokenRequest(ctx context.Context, userCode string) (api.TokenRequest, error) {
	return get[api.TokenRequest](ctx, c, "/_ref/"+route("token-requests", userCode), nil)
}

// ApproveTokenRequest lets the agent collect an owner bearer.
func (c *Client) ApproveTokenRequest(ctx context.Context, userCode string, limits api.Approval) (api.TokenRequest, error) {
	return post[api.TokenRequest](ctx, c, "/_ref/"+route("token-requests", userCode, "approve"), limits)
}

// DenyTokenRequest turns the agent away.
func (c *Client) DenyTokenRequest(ctx context.Context, userCode string) (api.TokenRequest, error) {
	return post[api.TokenRequest](ctx, c, "/_ref/"+route("token-requests", userCode, "deny"), nil)
}

func postAnonymous[T any](ctx context.Context, c *Client, path string, body any) (T, error) {
	return call[T](ctx, c, request{method: http.MethodPost, path: path, body: body, anonymous: true})
}
