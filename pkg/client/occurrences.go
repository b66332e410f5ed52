package client

import (
	"context"

	"pdpp/pkg/api"
)

// Occurrences returns a page of the times that a stream's events take place, earliest first.
func (c *Client) Occurrences(ctx context.Context, stream string, query api.OccurrenceQuery) (api.List[api.Occurrence], error) {
	return get[api.List[api.Occurrence]](ctx, c, c.prefix()+route("streams", stream, "occurrences"), query)
}
