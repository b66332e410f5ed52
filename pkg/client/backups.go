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

// BackupStatus says when the last backup was. An admin's session may ask too.
func (c *Client) BackupStatus(ctx context.Context) (api.BackupStatus, error) {
	return call[api.BackupStatus](ctx, c, request{method: http.MethodGet, path: "/_ref/backup/status"})
}

// AddSnapshot has the daemon add a snapshot to the folder of an incremental backup.
func (c *Client) AddSnapshot(ctx context.Context, req api.NewSnapshot) (api.AddedSnapshot, error) {
	return call[api.AddedSnapshot](ctx, c, request{method: http.MethodPost, path: "/_ref/backup/snapshots", body: req})
}

// ForgetErased takes back an archive that Backup wrote with ForgetErased, once that is safely on disk.
// If it is whole, the daemon overwrites the keys that it replaces, in the keyring at an absolute path.
func (c *Client) ForgetErased(ctx context.Context, keyring string, archive io.Reader) (api.Forgetting, error) {
	return call[api.Forgetting](ctx, c, request{
		method: http.MethodPost, path: "/_ref/backup/forget-erased", query: api.KeyringQuery{Keyring: keyring},
		header: http.Header{"Content-Type": {"application/octet-stream"}}, upload: archive,
	})
}
