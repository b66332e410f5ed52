package client

import (
	"context"

	"pdpp/pkg/api"
)

// Find is Search with a choice of syntax and order.
func (c *Client) Find(ctx context.Context, request api.SearchRequest) (api.SearchPage, error) {
	return get[api.SearchPage](ctx, c, c.prefix()+"search", request)
}

// Aggregate computes what a stream declares in query.aggregations. It also takes a grant's token.
func (c *Client) Aggregate(ctx context.Context, stream string, query api.AggregateQuery) (api.Aggregation, error) {
	values := encodeQuery(query)
	addFilters(values, query.Filters)
	return get[api.Aggregation](ctx, c, c.prefix()+route("streams", stream, "aggregate")+"?"+values.Encode(), nil)
}

// RecordStats counts one connection's records in groups, for its owner.
func (c *Client) RecordStats(ctx context.Context, connectionID string, query api.StatsQuery) (api.RecordStats, error) {
	return get[api.RecordStats](ctx, c, route("connections", connectionID, "stats"), query)
}

// Stats is RecordStats for several connections, or for all if none is named.
func (c *Client) Stats(ctx context.Context, request api.StatsRequest) (api.RecordStats, error) {
	return get[api.RecordStats](ctx, c, route("stats"), request)
}
