package client

import (
	"context"

	"pdpp/pkg/api"
)

// Thread returns the conversation that a message belongs to.
func (c *Client) Thread(ctx context.Context, connectionID, stream, key string) (api.Thread, error) {
	return get[api.Thread](ctx, c, route("connections", connectionID, "threads", stream, key), nil)
}

// SentMessage returns a message's headers and its HTML. It fails with invalid_state if no original was kept.
func (c *Client) SentMessage(ctx context.Context, connectionID, stream, key string) (api.SentMessage, error) {
	return get[api.SentMessage](ctx, c, route("connections", connectionID, "as-sent", stream, key), nil)
}
