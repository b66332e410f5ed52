package client

import (
	"context"

	"pdpp/pkg/api"
)

// PreviewGrant says what a grant would show, and changes nothing.
func (c *Client) PreviewGrant(ctx context.Context, req api.NewGrant) (api.GrantSummary, error) {
	return post[api.GrantSummary](ctx, c, "grants/preview", req)
}

// CreateGrant issues a grant. Only this answer holds its token.
func (c *Client) CreateGrant(ctx context.Context, req api.NewGrant) (api.Grant, error) {
	return post[api.Grant](ctx, c, "grants", req)
}

// Grants lists grants, newest first.
func (c *Client) Grants(ctx context.Context, filter api.GrantFilter) (api.List[api.Grant], error) {
	return get[api.List[api.Grant]](ctx, c, "grants", filter)
}

// Grant returns one grant.
func (c *Client) Grant(ctx context.Context, id string) (api.Grant, error) {
	return get[api.Grant](ctx, c, route("grants", id), nil)
}

// GrantSummary returns a grant with what its terms take in now.
func (c *Client) GrantSummary(ctx context.Context, id string) (api.GrantSummary, error) {
	return get[api.GrantSummary](ctx, c, route("grants", id, "summary"), nil)
}

// RevokeGrant ends a grant at once. Doing so twice is harmless.
func (c *Client) RevokeGrant(ctx context.Context, id string) (api.Grant, error) {
	return post[api.Grant](ctx, c, route("grants", id, "revoke"), nil)
}
