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

// GrantRequests lists the apps that wait for a decision, oldest first. It takes
// a session, as reviewing, approving and denying do.
func (c *Client) GrantRequests(ctx context.Context) (api.List[api.GrantRequest], error) {
	return get[api.List[api.GrantRequest]](ctx, c, "/_ref/grant-requests", nil)
}

// ReviewGrantRequest says what a choice would give. id may also be the user code.
func (c *Client) ReviewGrantRequest(ctx context.Context, id string, review api.GrantReview) (api.GrantRequest, error) {
	return post[api.GrantRequest](ctx, c, "/_ref/"+route("grant-requests", id, "review"), review)
}

// ApproveGrantRequest issues the grants that were reviewed, unless the revision is stale.
func (c *Client) ApproveGrantRequest(ctx context.Context, id string, approval api.GrantApproval) (api.GrantDecision, error) {
	return post[api.GrantDecision](ctx, c, "/_ref/"+route("grant-requests", id, "approve"), approval)
}

// DenyGrantRequest turns the app away.
func (c *Client) DenyGrantRequest(ctx context.Context, id string) (api.GrantDecision, error) {
	return post[api.GrantDecision](ctx, c, "/_ref/"+route("grant-requests", id, "deny"), nil)
}

// RevokeApp ends a grant and every other grant of the same app.
func (c *Client) RevokeApp(ctx context.Context, grantID string) (api.Grant, error) {
	return post[api.Grant](ctx, c, route("grants", grantID, "revoke-app"), nil)
}
