package client

import (
	"context"

	"pdpp/pkg/api"
)

// CreateIntent returns the step by which the owner connects a source. It makes
// no connection.
func (c *Client) CreateIntent(ctx context.Context, req api.NewIntent) (api.Intent, error) {
	return post[api.Intent](ctx, c, "connections/intents", req)
}

// SignIn returns the intent that replaces a connection's OAuth token.
func (c *Client) SignIn(ctx context.Context, connectionID string, req api.NewSignIn) (api.Intent, error) {
	return post[api.Intent](ctx, c, route("connections", connectionID, "login"), req)
}

// Intent returns an intent as it now stands.
func (c *Client) Intent(ctx context.Context, id string) (api.Intent, error) {
	return get[api.Intent](ctx, c, route("intents", id), nil)
}

// CancelIntent makes a pending intent's URL or code useless.
func (c *Client) CancelIntent(ctx context.Context, id string) (api.Intent, error) {
	return post[api.Intent](ctx, c, route("intents", id, "cancel"), nil)
}

// CompleteIntent makes the connection of an intent that waits for a secret, a
// file or the owner at a browser. What req gives replaces what the intent
// holds. It takes a session.
func (c *Client) CompleteIntent(ctx context.Context, id string, req api.NewConnection) (api.Connection, error) {
	return post[api.Connection](ctx, c, "/_ref/"+route("intents", id, "complete"), req)
}

// Intents lists the recent intents, oldest first.
func (c *Client) Intents(ctx context.Context, page api.Page) (api.List[api.Intent], error) {
	return get[api.List[api.Intent]](ctx, c, "intents", page)
}
