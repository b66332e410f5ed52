package client

import (
	"context"
	"encoding/json"
	"net/http"

	"pdpp/pkg/api"
)

// Control returns the catalogue of what the client's bearer can call. A session
// is shown what the org's key could.
func (c *Client) Control(ctx context.Context) (api.ControlSurface, error) {
	return get[api.ControlSurface](ctx, c, "control", nil)
}

// ResourceMetadata says how to get a token and what it opens. It needs no credential.
func (c *Client) ResourceMetadata(ctx context.Context) (api.ResourceMetadata, error) {
	return call[api.ResourceMetadata](ctx, c, request{method: http.MethodGet, path: "/.well-known/oauth-protected-resource", anonymous: true})
}

// ServerMetadata lists the OAuth endpoints. It needs no credential.
func (c *Client) ServerMetadata(ctx context.Context) (api.ServerMetadata, error) {
	return call[api.ServerMetadata](ctx, c, request{method: http.MethodGet, path: "/.well-known/oauth-authorization-server", anonymous: true})
}

// OpenAPI returns the public OpenAPI document. It needs no credential.
func (c *Client) OpenAPI(ctx context.Context) (json.RawMessage, error) {
	return call[json.RawMessage](ctx, c, request{method: http.MethodGet, path: "/openapi.json", anonymous: true})
}
