package client

import (
	"context"

	"pdpp/pkg/api"
)

// CreateConsoleLink returns a link that opens, in a browser, a session like the
// client's. It takes a session: a token cannot become one.
func (c *Client) CreateConsoleLink(ctx context.Context) (api.ConsoleLink, error) {
	return post[api.ConsoleLink](ctx, c, "/_ref/console-links", nil)
}
