package mcp

import (
	"context"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"pdpp/internal/core/stats"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

var aggregateTool = sdk.Tool{
	Name: "aggregate", Title: "Count and add up records",
	Description: "Compute one exact figure about a stream, or count its records by a field or by period, without reading them. " +
		"A refusal names the fields on which the stream offers what you asked for.",
}

type aggregateArgs struct {
	Stream       string `json:"stream" jsonschema:"A stream that schema lists"`
	Metric       string `json:"metric" jsonschema:"count, sum, min, max or count_distinct"`
	Field        string `json:"field,omitempty" jsonschema:"The field of any metric but count"`
	GroupBy      string `json:"group_by,omitempty" jsonschema:"With count: a group for each value of this field, largest first"`
	GroupByTime  string `json:"group_by_time,omitempty" jsonschema:"With count: a group for each period of this field, earliest first"`
	Granularity  string `json:"granularity,omitempty" jsonschema:"With group_by_time: minute, hour, day, week, month, quarter or year"`
	TimeZone     string `json:"time_zone,omitempty" jsonschema:"With group_by_time: an IANA zone; UTC by default"`
	Limit        int    `json:"limit,omitempty" jsonschema:"The most groups: 10 by default and 100 at most"`
	Since        string `json:"since,omitempty" jsonschema:"Only records whose time_field is at or after this date or RFC 3339 time"`
	Until        string `json:"until,omitempty" jsonschema:"Only records whose time_field is before this date or RFC 3339 time"`
	ConnectionID string `json:"connection_id,omitempty" jsonschema:"Only this connection"`
}

type aggregateResult struct {
	Data api.Aggregation `json:"data"`
}

func (s *Server) aggregate(ctx context.Context, c caller.Caller, args aggregateArgs) (result aggregateResult, err error) {
	if args.Stream == "" {
		return result, api.Invalid("stream", "Name a stream; schema lists them.")
	}
	query := stats.AggregateQuery{Stream: args.Stream, AggregateQuery: api.AggregateQuery{
		Source: api.Source{ConnectionID: args.ConnectionID}, Metric: args.Metric, Field: args.Field,
		GroupBy: args.GroupBy, GroupByTime: args.GroupByTime, Granularity: args.Granularity, TimeZone: args.TimeZone,
	}}
	if args.Limit != 0 {
		query.Limit = &args.Limit
	}
	if query.Window.Since, err = parseTime("since", args.Since); err != nil {
		return result, err
	}
	if query.Window.Until, err = parseTime("until", args.Until); err != nil {
		return result, err
	}
	result.Data, err = s.counter.Aggregate(ctx, c, query)
	return result, err
}
