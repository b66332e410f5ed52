package client

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"time"

	"pdpp/pkg/api"
)

// ExportPart is one file of an export.
type ExportPart struct {
	io.Reader
	// Kind is api.ExportPartFile, api.ExportPartAttachment or api.ExportPartOriginal.
	Kind string
	// Name is a relative path with slashes, or "" for an export that is one file.
	Name string
	// Modified is the time of its record, if that has one.
	Modified time.Time
}

// ExportRecords passes each file of an export to save. It fails unless all of them arrived.
func (c *Client) ExportRecords(ctx context.Context, req api.ExportRequest, save func(ExportPart) error) (report api.ExportReport, err error) {
	req.Multipart = true
	r := request{method: http.MethodGet, path: route("records", "export"), query: req}
	if req.Query == "" && req.ConnectionID != "" {
		r.path, r.query = route("connections", req.ConnectionID, "export"), req.ExportOptions
	}
	resp, err := c.send(ctx, r)
	if err != nil {
		return report, err
	}
	defer resp.Body.Close()
	_, params, _ := mime.ParseMediaType(resp.Header.Get("Content-Type"))
	if params["boundary"] == "" {
		return report, errors.New("the daemon is of an earlier release; restart it")
	}
	parts := multipart.NewReader(bufio.NewReaderSize(resp.Body, 256<<10), params["boundary"])
	for {
		part, err := parts.NextRawPart()
		if err != nil {
			return report, fmt.Errorf("the export stopped part-way: %w", err)
		}
		_, params, err := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
		if err != nil {
			return report, err
		}
		if params["name"] == api.ExportPartReport {
			err = json.NewDecoder(part).Decode(&report)
			return report, err
		}
		modified, _ := http.ParseTime(part.Header.Get("Last-Modified")) // not every part has one
		err = save(ExportPart{part, params["name"], params["filename"], modified})
		if errors.Is(err, io.ErrUnexpectedEOF) {
			err = fmt.Errorf("the export stopped part-way: %w", err)
		}
		if err != nil {
			return report, err
		}
	}
}

// ExportPreview says what each format would save of some records, and what it would not.
func (c *Client) ExportPreview(ctx context.Context, req api.ExportPreviewRequest) (api.ExportPreview, error) {
	return get[api.ExportPreview](ctx, c, route("records", "export", "preview"), req)
}

// UploadBlobs stores several blobs for records of the stream to refer to. In body, each follows
// a line with its size in bytes, a space and its type.
func (c *Client) UploadBlobs(ctx context.Context, connectionID, stream string, body io.Reader) ([]api.Blob, error) {
	query := struct {
		Stream string `query:"stream"`
	}{stream}
	stored, err := call[api.UploadedBlobs](ctx, c, request{
		method: http.MethodPost, path: route("connections", connectionID, "blobs"), query: query,
		header: http.Header{"Content-Type": {"application/octet-stream"}}, upload: body,
	})
	return stored.Blobs, err
}
