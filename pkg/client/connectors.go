package client

import (
	"context"

	"pdpp/pkg/api"
)

// Connectors lists the built-in and installed connectors, by key.
func (c *Client) Connectors(ctx context.Context, page api.Page) (api.List[api.Connector], error) {
	return get[api.List[api.Connector]](ctx, c, "connector-templates", page)
}

// Connector returns one connector.
func (c *Client) Connector(ctx context.Context, key string) (api.Connector, error) {
	return get[api.Connector](ctx, c, route("connector-templates", key), nil)
}

// InstallConnector adds or replaces a connector. One with a command takes the
// session of the daemon's own user.
func (c *Client) InstallConnector(ctx context.Context, req api.InstallConnector) (api.Connector, error) {
	return post[api.Connector](ctx, c, "connector-templates", req)
}

// RemoveConnector uninstalls a connector that has no connections.
func (c *Client) RemoveConnector(ctx context.Context, key string) error {
	return remove(ctx, c, route("connector-templates", key))
}
