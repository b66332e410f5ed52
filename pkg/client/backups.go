package client

import (
	"context"
	"io"
	"net/http"

	"pdpp/pkg/api"
)

// Keyrings lists the keyrings that a delete reaches. Like the other calls about
// backups, it takes the session of the daemon's own user.
func (c *Client) Keyrings(ctx context.Context) (api.List[api.Keyring], error) {
	return call[api.List[api.Keyring]](ctx, c, request{method: http.MethodGet, path: "/_ref/keyrings"})
}

// AddKeyring tells the daemon of a keyring that was moved or copied, and erases
// from it the connections that have been deleted.
func (c *Client) AddKeyring(ctx context.Context, path string) (api.Keyring, error) {
	return call[api.Keyring](ctx, c, request{method: http.MethodPost, path: "/_ref/keyrings", body: api.KeyringPath{Path: path}})
}

// MoveKeys moves the home's keys to the folder at an absolute path, and overwrites the old ones.
func (c *Client) MoveKeys(ctx context.Context, path string) (api.KeysChange, error) {
	return call[api.KeysChange](ctx, c, request{method: http.MethodPost, path: "/_ref/keys/move", body: api.KeysFolder{Path: path}})
}

// ClaimKeys makes the folder at an absolute path the home's, whichever home had it.
func (c *Client) ClaimKeys(ctx context.Context, path string) (api.KeysChange, error) {
	return call[api.KeysChange](ctx, c, request{method: http.MethodPost, path: "/_ref/keys/claim", body: api.KeysFolder{Path: path}})
}

// ForgetKeyring stops deletes from reaching a keyring. The file stays as it is.
func (c *Client) ForgetKeyring(ctx context.Context, path string) (api.Keyring, error) {
	return call[api.Keyring](ctx, c, request{method: http.MethodPost, path: "/_ref/keyrings/forget", body: api.KeyringPath{Path: path}})
}

// RestoreConnection makes a new connection from one in a backup.
func (c *Client) RestoreConnection(ctx context.Context, opts api.ConnectionRestoreOptions, archive io.Reader) (api.RestoredConnection, error) {
	return call[api.RestoredConnection](ctx, c, request{
		method: http.MethodPost, path: "/_ref/backup/restore-connection", query: opts,
		header: http.Header{"Content-Type": {"application/octet-stream"}}, upload: archive,
	})
}
