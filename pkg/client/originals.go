package client

import (
	"context"
	"io"
	"net/http"
)

// Originals returns a tar archive of the files that were uploaded to make a
// connection. It is empty for any other connection. The caller closes it.
func (c *Client) Originals(ctx context.Context, connectionID string) (io.ReadCloser, error) {
	resp, err := c.send(ctx, request{method: http.MethodGet, path: route("connections", connectionID, "originals")})
	if err != nil {
		return nil, err
	}
	return resp.Body, nil
}
