package mcp

import (
	"cmp"
	"context"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/jsonfield"
	"pdpp/pkg/api"
)

var schemaTool = sdk.Tool{
	Name: "schema", Title: "List streams and fields",
	Description: "List the streams that you can read, with their fields, time limits, connections and record counts. " +
		"In field_capabilities, t= is a field's type, lex means that it is searched, and a= lists what aggregate can do with it.",
}

type schemaArgs struct {
	Stream       string `json:"stream,omitempty" jsonschema:"Only this stream"`
	ConnectionID string `json:"connection_id,omitempty" jsonschema:"Only this connection"`
	Detail       string `json:"detail,omitempty" jsonschema:"compact (the default), or full for one stream's whole JSON Schema"`
}

type schemaResult struct {
	Streams    []api.StreamSchema                    `json:"streams"`
	Detail     string                                `json:"detail"`
	Connectors []reads.Connector[reads.SchemaStream] `json:"connectors"`
}

func (s *Server) schema(ctx context.Context, c caller.Caller, args schemaArgs) (schemaResult, error) {
	query := reads.SchemaQuery{Source: api.Source{ConnectionID: args.ConnectionID}, Stream: args.Stream, Detail: cmp.Or(args.Detail, reads.DetailCompact)}
	schema, err := s.reads.Schema(ctx, c, query)
	if schema.Detail == reads.DetailCompact {
		schema.Abbreviate()
	}
	return schemaResult{Streams: schema.Data, Detail: schema.Detail, Connectors: schema.Connectors}, err
}

var queryTool = sdk.Tool{
	Name: "query_records", Title: "Page through a stream",
	Description: "Page through a stream's records, newest first. Long values are cut short, and fetch gives them whole. " +
		"While has_more is true, repeat the call with cursor set to next_cursor.",
}

type queryArgs struct {
	Stream       string        `json:"stream" jsonschema:"A stream that schema lists"`
	ConnectionID string        `json:"connection_id,omitempty" jsonschema:"Only this connection"`
	Fields       []string      `json:"fields,omitempty" jsonschema:"Only these fields, so that more records fit"`
	Since        string        `json:"since,omitempty" jsonschema:"Only records whose time_field is at or after this date or RFC 3339 time"`
	Until        string        `json:"until,omitempty" jsonschema:"Only records whose time_field is before this date or RFC 3339 time"`
	Order        string        `json:"order,omitempty" jsonschema:"desc (the default) or asc"`
	Sort         string        `json:"sort,omitempty" jsonschema:"In place of order: the stream's cursor field, after a - for descending"`
	Limit        int           `json:"limit,omitempty" jsonschema:"25 by default and 100 at most; a page also ends at its size limit"`
	Cursor       string        `json:"cursor,omitempty" jsonschema:"The next_cursor of the page before"`
	ChangesSince string        `json:"changes_since,omitempty" jsonschema:"To list changes instead: beginning, or the last next_changes_since"`
	Count        countArgument `json:"count,omitempty" jsonschema:"none (the default), or exact to count the records on all pages"`
}

type queryResult struct {
	Data api.RecordPage `json:"data"`
}

// A page leaves room under MaxResultBytes for its last record and its cursor.
const (
	pageBytes   = 40 << 10
	recordBytes = 2 << 10
)

func (s *Server) queryRecords(ctx context.Context, c caller.Caller, args queryArgs) (result queryResult, err error) {
	if args.Stream == "" {
		return result, api.Invalid("stream", "Name a stream; schema lists them.")
	}
	query := reads.Query{Stream: args.Stream, PageBytes: pageBytes, Abridge: func(data []byte) []byte { return abridge(data, recordBytes) }}
	query.RecordQuery = api.RecordQuery{
		Source: api.Source{ConnectionID: args.ConnectionID}, Order: args.Order, Sort: args.Sort, Count: string(args.Count), ChangesSince: args.ChangesSince,
		Page: api.Page{Limit: args.Limit, Cursor: args.Cursor},
	}
	if len(args.Fields) > 0 {
		query.Fields = args.Fields
	}
	if query.Window.Since, err = parseTime("since", args.Since); err != nil {
		return result, err
	}
	if query.Window.Until, err = parseTime("until", args.Until); err != nil {
		return result, err
	}
	result.Data, err = s.reads.Records(ctx, c, query)
	return result, err
}

func parseTime(param, text string) (*time.Time, error) {
	if text == "" {
		return nil, nil
	}
	at, ok := jsonfield.ParseInstant(text)
	if !ok {
		return nil, api.Invalid(param, "%s must be a date such as 2026-03-01, or an RFC 3339 time.", param)
	}
	return &at, nil
}
