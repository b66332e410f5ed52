package connector

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// ErrNoBlobs means that the runtime offered this run nowhere to upload to.
var ErrNoBlobs = errors.New("this run cannot upload blobs")

// Upload stores bytes that belong to a record. Call it before [Run.Record].
func (r *Run) Upload(ctx context.Context, stream, key, mimeType string, content io.Reader) (ref BlobRef, err error) {
	query := url.Values{"stream": {stream}, "record_key": {key}, "mime_type": {mimeType}}
	err = r.upload(ctx, "?"+query.Encode(), content, &ref)
	return ref, err
}

// Original is the value of a record's field "original", which is not searched.
type Original struct {
	BlobRef BlobRef `json:"blob_ref"`
}

// OriginalType is the MIME type under which to upload a record's original: the item's own
// bytes, for the field "original". Upload it after the record's attachments, so that they are stored once.
func OriginalType(mimeType string) string { return mimeType + "; pdpp-role=original" }

// Blob is bytes to upload.
type Blob struct {
	MIMEType string
	Content  []byte
}

// UploadAll stores many small blobs in one request, and returns their references in
// order. It may go on while another goroutine uses the run.
func (r *Run) UploadAll(ctx context.Context, blobs []Blob) ([]BlobRef, error) {
	var body net.Buffers
	for _, blob := range blobs {
		body = append(body, fmt.Appendf(nil, "%d %s\n", len(blob.Content), strings.ReplaceAll(blob.MIMEType, "\n", " ")), blob.Content)
	}
	var answer struct {
		Data []BlobRef `json:"data"`
	}
	if err := r.upload(ctx, "/batch", &body, &answer); err != nil {
		return nil, err
	} else if len(answer.Data) != len(blobs) {
		return nil, fmt.Errorf("upload blob: %d of %d were stored", len(answer.Data), len(blobs))
	}
	return answer.Data, nil
}

func (r *Run) upload(ctx context.Context, suffix string, content io.Reader, answer any) error {
	base, token := r.getenv("PDPP_RS_URL"), r.getenv("PDPP_OWNER_TOKEN")
	if base == "" || token == "" {
		return ErrNoBlobs
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, base+"/v1/blobs"+suffix, content)
	if err != nil {
		return err
	}
	req.Header.Set("Authorization", "Bearer "+token)
	req.Header.Set("Content-Type", "application/octet-stream")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return fmt.Errorf("upload blob: %w", err)
	}
	defer resp.Body.Close()
	var refusal struct {
		Error *Error `json:"error"`
	}
	body, err := io.ReadAll(resp.Body)
	if err = cmp.Or(err, json.Unmarshal(body, &refusal), json.Unmarshal(body, answer)); err != nil {
		return fmt.Errorf("upload blob: %s: %w", resp.Status, err)
	}
	if refusal.Error != nil {
		return fmt.Errorf("upload blob: %w", refusal.Error)
	}
	return nil
}
