package client

import (
	"context"

	"pdpp/pkg/api"
)

// Find is Search with a choice of syntax and order.
func (c *Client) Find(ctx context.Context, request api.SearchRequest) (api.SearchAnswer, error) {
	return get[api.SearchAnswer](ctx, c, c.prefix()+"search", request)
}
