package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// CreateAuthConfig adds a way to sign in to a connector.
func (c *Client) CreateAuthConfig(ctx context.Context, req api.NewAuthConfig) (api.AuthConfig, error) {
	return post[api.AuthConfig](ctx, c, "auth-configs", req)
}

// AuthConfigs lists auth configs.
func (c *Client) AuthConfigs(ctx context.Context, filter api.AuthConfigFilter) (api.List[api.AuthConfig], error) {
	return get[api.List[api.AuthConfig]](ctx, c, "auth-configs", filter)
}

// AuthConfig returns one auth config, without its secrets.
func (c *Client) AuthConfig(ctx context.Context, id string) (api.AuthConfig, error) {
	return get[api.AuthConfig](ctx, c, route("auth-configs", id), nil)
}

// ReconfigureAuthConfig replaces settings and secrets of an OAuth client. The
// connections that signed in with it use them from then on.
func (c *Client) ReconfigureAuthConfig(ctx context.Context, id string, req api.Reconfigure) (api.AuthConfig, error) {
	return call[api.AuthConfig](ctx, c, request{method: http.MethodPatch, path: route("auth-configs", id), body: req})
}
