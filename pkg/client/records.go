package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"pdpp/pkg/api"
)

// Records returns a page of one connection's records: 25 by default, 1,000 at most.
func (c *Client) Records(ctx context.Context, connectionID string, filter api.RecordFilter) (api.List[api.Record], error) {
	return get[api.List[api.Record]](ctx, c, route("connections", connectionID, "records"), filter)
}

// Record returns one record.
func (c *Client) Record(ctx context.Context, connectionID, stream, key string) (api.Record, error) {
	return get[api.Record](ctx, c, route("connections", connectionID, "records", stream, key), nil)
}

// Ingest stores NDJSON lines of {key, data, emitted_at?, op?}. Lines that are
// rejected are reported in the result, not as an error.
func (c *Client) Ingest(ctx context.Context, target api.IngestTarget, stream string, lines io.Reader) (api.IngestResult, error) {
	return call[api.IngestResult](ctx, c, request{
		method: http.MethodPost,
		path:   c.prefix() + route("ingest", stream),
		query:  target,
		header: http.Header{"Content-Type": {"application/x-ndjson"}},
		upload: lines,
	})
}

// UploadBlob stores bytes for a record of the stream to refer to.
func (c *Client) UploadBlob(ctx context.Context, target api.IngestTarget, stream, mimeType string, content io.Reader) (api.Blob, error) {
	query := struct {
		api.IngestTarget
		Stream   string `query:"stream"`
		MIMEType string `query:"mime_type"`
	}{target, stream, mimeType}
	return call[api.Blob](ctx, c, request{
		method: http.MethodPost, path: c.prefix() + "blobs", query: query,
		header: http.Header{"Content-Type": {"application/octet-stream"}}, upload: content,
	})
}

// Exported describes an export that arrived whole.
type Exported struct {
	RecordCount int64
	// DataVersion is for api.DeleteOptions.IfDataVersion.
	DataVersion string
	// Damaged names what api.ExportOptions.SkipDamaged left out, if anything.
	Damaged *api.Warning
}

// Export writes a connection's records to w. It fails unless all of them arrived.
func (c *Client) Export(ctx context.Context, connectionID string, opts api.ExportOptions, w io.Writer) (Exported, error) {
	resp, err := c.send(ctx, request{method: http.MethodGet, path: route("connections", connectionID, "export"), query: opts})
	if err != nil {
		return Exported{}, err
	}
	defer resp.Body.Close()
	if _, err := io.Copy(w, resp.Body); err != nil {
		return Exported{}, fmt.Errorf("the export stopped part-way: %w", err)
	}
	count, err := strconv.ParseInt(resp.Trailer.Get(api.TrailerRecordCount), 10, 64)
	if err != nil {
		return Exported{}, errors.New("the export ended without its record count, so it may be incomplete")
	}
	exported := Exported{RecordCount: count, DataVersion: resp.Header.Get(api.HeaderDataVersion)}
	if text := resp.Trailer.Get(api.TrailerDamaged); text != "" {
		err = json.Unmarshal([]byte(text), &exported.Damaged)
	}
	return exported, err
}

// Blobs lists a connection's attachments.
func (c *Client) Blobs(ctx context.Context, connectionID string, page api.Page) (api.List[api.Blob], error) {
	return get[api.List[api.Blob]](ctx, c, route("connections", connectionID, "blobs"), page)
}

// DownloadBlob writes one attachment to w.
func (c *Client) DownloadBlob(ctx context.Context, connectionID, blobID string, w io.Writer) error {
	resp, err := c.send(ctx, request{method: http.MethodGet, path: route("connections", connectionID, "blobs", blobID)})
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	_, err = io.Copy(w, resp.Body)
	return err
}

// VerifyBlob returns store_corrupt if an attachment is damaged on disk.
func (c *Client) VerifyBlob(ctx context.Context, connectionID, blobID string) error {
	resp, err := c.send(ctx, request{method: http.MethodGet, path: route("connections", connectionID, "blobs", blobID), query: api.BlobOptions{Verify: true}})
	if err != nil {
		return err
	}
	return resp.Body.Close()
}
