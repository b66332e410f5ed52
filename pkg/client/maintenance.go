package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"pdpp/pkg/api"
)

// Doctor checks the stores, counts, audit chain, file modes and leftovers. It
// reads everything, and changes nothing.
func (c *Client) Doctor(ctx context.Context) (api.Checkup, error) {
	return get[api.Checkup](ctx, c, "doctor", nil)
}

// Recount takes the counts that lists show from the stores again.
func (c *Client) Recount(ctx context.Context) (api.Recount, error) {
	return post[api.Recount](ctx, c, "doctor/recount", nil)
}

// Backup writes an archive of the whole home to w, and fails unless all of it
// arrived. It takes the session of the daemon's own user. A connection deleted
// meanwhile fails it with connection_changed; try again.
func (c *Client) Backup(ctx context.Context, opts api.BackupOptions, w io.Writer) (api.Backup, error) {
	resp, err := c.send(ctx, request{method: http.MethodPost, path: "/_ref/backup", body: opts, header: http.Header{"TE": {"trailers"}}})
	if err != nil {
		return api.Backup{}, err
	}
	defer resp.Body.Close()
	if _, err := io.Copy(w, resp.Body); err != nil {
		return api.Backup{}, fmt.Errorf("the backup stopped part-way: %w", err)
	}
	var end struct {
		api.Backup
		api.ErrorEnvelope
	}
	if json.Unmarshal([]byte(resp.Trailer.Get(api.TrailerBackup)), &end) != nil {
		return api.Backup{}, errors.New("the backup ended without its summary, so it may be incomplete")
	}
	if end.Error != nil {
		end.Error.Status = end.Error.Code.Status()
		return api.Backup{}, end.Error
	}
	return end.Backup, nil
}
