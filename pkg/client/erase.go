package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// PreviewErase returns what Erase would do now, and changes nothing.
func (c *Client) PreviewErase(ctx context.Context, req api.EraseRequest) (api.ErasePlan, error) {
	return post[api.ErasePlan](ctx, c, route("records", "erase-preview"), req)
}

// Erase erases the records of the plan that req.ConfirmID names. Look at the outcome: the bytes may be pending.
func (c *Client) Erase(ctx context.Context, req api.EraseRequest) (api.RecordErasure, error) {
	return post[api.RecordErasure](ctx, c, route("records", "erase"), req)
}

// Unblock lets the records that were erased from a connection be collected again.
func (c *Client) Unblock(ctx context.Context, id string) (api.Unblocking, error) {
	return call[api.Unblocking](ctx, c, request{method: http.MethodPost, path: route("connections", id, "unblock")})
}

// Rules returns a page of the rules.
func (c *Client) Rules(ctx context.Context, page api.Page) (api.List[api.Rule], error) {
	return get[api.List[api.Rule]](ctx, c, route("rules"), page)
}

// RemoveRule ends a rule, and destroys the key of its query.
func (c *Client) RemoveRule(ctx context.Context, id string) (api.RuleRemoval, error) {
	return call[api.RuleRemoval](ctx, c, request{method: http.MethodDelete, path: route("rules", id)})
}
