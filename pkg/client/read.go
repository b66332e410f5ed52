package client

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"pdpp/pkg/api"
)

// Streams lists what the caller can read, a row for each stream of each
// connection. It and the other calls in this file also take a grant's token.
func (c *Client) Streams(ctx context.Context, source api.Source) (api.List[api.Stream], error) {
	return get[api.List[api.Stream]](ctx, c, c.prefix()+"streams", source)
}

// StreamMetadata returns a stream as its connector declares it.
func (c *Client) StreamMetadata(ctx context.Context, stream string, source api.Source) (api.StreamMetadata, error) {
	return get[api.StreamMetadata](ctx, c, c.prefix()+route("streams", stream), source)
}

// Schema lists the streams and fields that the caller can read.
func (c *Client) Schema(ctx context.Context, source api.Source) (api.List[api.StreamSchema], error) {
	return get[api.List[api.StreamSchema]](ctx, c, c.prefix()+"schema", source)
}

// StreamRecords returns a page of a stream, in one order over all its connections.
func (c *Client) StreamRecords(ctx context.Context, stream string, query api.RecordQuery) (api.RecordPage, error) {
	values := encodeQuery(query)
	addFilters(values, query.Filters)
	return get[api.RecordPage](ctx, c, c.prefix()+route("streams", stream, "records")+withExpansions(values, query.Expand), nil)
}

func addFilters(values url.Values, filters []api.Filter) {
	for _, filter := range filters {
		name := "filter[" + filter.Field + "]"
		if filter.Op != "" {
			name += "[" + filter.Op + "]"
		}
		values.Add(name, filter.Value)
	}
}

// StreamRecord returns the one record with that key among a stream's connections.
func (c *Client) StreamRecord(ctx context.Context, stream, key string, sel api.RecordSelector) (api.Record, error) {
	return get[api.Record](ctx, c, c.prefix()+route("streams", stream, "records", key)+withExpansions(encodeQuery(sel), sel.Expand), nil)
}

func withExpansions(values url.Values, expansions []api.Expansion) (query string) {
	for _, expansion := range expansions {
		values.Add("expand[]", expansion.Name)
		if expansion.Limit != 0 {
			values.Add("expand_limit["+expansion.Name+"]", strconv.Itoa(expansion.Limit))
		}
	}
	if len(values) == 0 {
		return ""
	}
	return "?" + values.Encode()
}

// DeleteRecord removes one record, for an owner, and leaves a tombstone.
func (c *Client) DeleteRecord(ctx context.Context, stream, key string, source api.Source) error {
	return c.DeleteRecordWith(ctx, stream, key, api.RecordDeleteOptions{Source: source})
}

// DeleteRecordWith is DeleteRecord with a confirmation, which the daemon checks.
func (c *Client) DeleteRecordWith(ctx context.Context, stream, key string, opts api.RecordDeleteOptions) error {
	_, err := call[struct{}](ctx, c, request{method: http.MethodDelete, path: c.prefix() + route("streams", stream, "records", key), query: opts})
	return err
}

// Search returns a page of the records that match, newest first.
func (c *Client) Search(ctx context.Context, query api.SearchQuery) (api.SearchPage, error) {
	return get[api.SearchPage](ctx, c, c.prefix()+"search", query)
}

// ReadBlob writes to w a blob that one of the caller's records refers to.
func (c *Client) ReadBlob(ctx context.Context, blobID string, w io.Writer) error {
	resp, err := c.send(ctx, request{method: http.MethodGet, path: c.prefix() + route("blobs", blobID)})
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	_, err = io.Copy(w, resp.Body)
	return err
}
