package client

import (
	"context"
	"io"
	"net/http"

	"pdpp/pkg/api"
)

// Connections lists connections, revoked ones included, oldest first.
func (c *Client) Connections(ctx context.Context, filter api.ConnectionFilter) (api.List[api.Connection], error) {
	return get[api.List[api.Connection]](ctx, c, "connections", filter)
}

// Connection returns one connection with live counts and its settings.
func (c *Client) Connection(ctx context.Context, id string) (api.Connection, error) {
	return get[api.Connection](ctx, c, route("connections", id), nil)
}

// ResolveConnector returns the only connection of a connector that has the
// status, or ambiguous_connection with the candidates.
func (c *Client) ResolveConnector(ctx context.Context, key string, status api.ConnectionStatus) (api.Connection, error) {
	query := struct {
		Status api.ConnectionStatus `query:"status"`
	}{status}
	return get[api.Connection](ctx, c, route("connectors", key, "connection"), query)
}

// AddConnection makes a connection without running it.
func (c *Client) AddConnection(ctx context.Context, req api.NewConnection) (api.Connection, error) {
	return post[api.Connection](ctx, c, "connections", req)
}

// RenameConnection changes a connection's display name.
func (c *Client) RenameConnection(ctx context.Context, id, name string) (api.Connection, error) {
	return call[api.Connection](ctx, c, request{method: http.MethodPatch, path: route("connections", id), body: api.Rename{DisplayName: name}})
}

// ReconfigureConnection replaces settings and secrets, keeping the records.
func (c *Client) ReconfigureConnection(ctx context.Context, id string, req api.Reconfigure) (api.Connection, error) {
	return call[api.Connection](ctx, c, request{method: http.MethodPatch, path: route("connections", id, "config"), body: req})
}

// UploadSource gives a connection a copy of a file and points its path setting
// there, without running it.
func (c *Client) UploadSource(ctx context.Context, id string, file api.SourceUpload, content io.Reader) (api.Connection, error) {
	return call[api.Connection](ctx, c, request{
		method: http.MethodPost, path: route("connections", id, "uploads"), query: file,
		header: http.Header{"Content-Type": {"application/octet-stream"}}, upload: content,
	})
}

// RevokeConnection stops collection and keeps the records.
func (c *Client) RevokeConnection(ctx context.Context, id string, opts api.RevokeOptions) (api.Revocation, error) {
	return call[api.Revocation](ctx, c, request{method: http.MethodPost, path: route("connections", id, "revoke"), query: opts})
}

// ReactivateConnection lets a revoked connection collect again.
func (c *Client) ReactivateConnection(ctx context.Context, id string) (api.Reactivation, error) {
	return post[api.Reactivation](ctx, c, route("connections", id, "reactivate"), nil)
}

// AdoptConnection turns a default-account connection into an ordinary one.
func (c *Client) AdoptConnection(ctx context.Context, id string) (api.Connection, error) {
	return post[api.Connection](ctx, c, route("connections", id, "adopt"), nil)
}

// DeletePreview returns what a delete would erase, and changes nothing.
func (c *Client) DeletePreview(ctx context.Context, id string) (api.DeletePreview, error) {
	return get[api.DeletePreview](ctx, c, route("connections", id, "delete-preview"), nil)
}

// DeleteConnection erases one connection for good.
func (c *Client) DeleteConnection(ctx context.Context, id string, opts api.DeleteOptions) (api.Deletion, error) {
	return call[api.Deletion](ctx, c, request{method: http.MethodDelete, path: route("connections", id), query: opts})
}

// ConnectionDamage reads all of a connection, and returns what cannot be read.
func (c *Client) ConnectionDamage(ctx context.Context, id string) (api.Damage, error) {
	return call[api.Damage](ctx, c, request{method: http.MethodGet, path: route("connections", id, "damage")})
}

// DropDamaged is CompactConnection, but gives up for good what cannot be read.
func (c *Client) DropDamaged(ctx context.Context, id string, opts api.DropDamagedOptions) (api.Compaction, error) {
	return call[api.Compaction](ctx, c, request{method: http.MethodPost, path: route("connections", id, "drop-damaged"), body: opts})
}

// CompactConnection rewrites a connection's store under a fresh key, which erases
// what was deleted or replaced. Meanwhile Connection shows its progress.
func (c *Client) CompactConnection(ctx context.Context, id string) (api.Compaction, error) {
	return call[api.Compaction](ctx, c, request{method: http.MethodPost, path: route("connections", id, "compact")})
}

// VerifyConnection starts a run that compares a source with what is stored, and returns at once.
func (c *Client) VerifyConnection(ctx context.Context, id string, opts api.VerifyOptions) (api.RunStarted, error) {
	return post[api.RunStarted](ctx, c, route("connections", id, "verify"), opts)
}

// Verification returns a connection's latest verification, which is held for an hour after its end.
func (c *Client) Verification(ctx context.Context, id string) (api.Verification, error) {
	return get[api.Verification](ctx, c, route("connections", id, "verification"), nil)
}
