package connector

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// ErrNoBlobs means that the runtime offered this run nowhere to upload to.
var ErrNoBlobs = errors.New("this run cannot upload blobs")

// Upload stores bytes that belong to a record. Call it before [Run.Record].
func (r *Run) Upload(ctx context.Context, stream, key, mimeType string, content io.Reader) (BlobRef, error) {
	base, token := r.getenv("PDPP_RS_URL"), r.getenv("PDPP_OWNER_TOKEN")
	if base == "" || token == "" {
		return BlobRef{}, ErrNoBlobs
	}
	query := url.Values{"stream": {stream}, "record_key": {key}, "mime_type": {mimeType}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, base+"/v1/blobs?"+query.Encode(), content)
	if err != nil {
		return BlobRef{}, err
	}
	req.Header.Set("Authorization", "Bearer "+token)
	req.Header.Set("Content-Type", "application/octet-stream")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return BlobRef{}, fmt.Errorf("upload blob: %w", err)
	}
	defer resp.Body.Close()
	var answer struct {
		BlobRef
		Error *Error `json:"error"`
	}
	if err := json.NewDecoder(resp.Body).Decode(&answer); err != nil {
		return BlobRef{}, fmt.Errorf("upload blob: %s: %w", resp.Status, err)
	}
	if answer.Error != nil {
		return BlobRef{}, fmt.Errorf("upload blob: %w", answer.Error)
	}
	return answer.BlobRef, nil
}
