package reads

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// The levels of detail of a schema.
const (
	DetailCompact = "compact"
	DetailFull    = "full"
)

// SchemaQuery narrows a schema. View is another name for Detail. Asking for
// Detail "full", though it is the default, takes a stream that only one connection has.
type SchemaQuery struct {
	api.Source
	Stream string `json:"-" query:"stream"`
	View   string `json:"-" query:"view"`
	Detail string `json:"-" query:"detail"`
}

// Schema says twice what a caller can read: as a flat list, and by connector,
// which is how other PDPP clients look for it.
type Schema struct {
	api.List[api.StreamSchema]
	Detail     string                    `json:"detail"`
	Bearer     Bearer                    `json:"bearer"`
	Connectors []Connector[SchemaStream] `json:"connectors"`
}

// Bearer is who a schema was made for.
type Bearer struct {
	TokenKind string `json:"token_kind"`
	Scope     string `json:"scope"`
	GrantID   string `json:"grant_id,omitempty"`
	PackageID string `json:"grant_package_id,omitempty"`
	ClientID  string `json:"client_id,omitempty"`
}

// Connector is the streams of one connector that a caller can read.
type Connector[S any] struct {
	Object       string          `json:"object"`
	ConnectorKey string          `json:"connector_key"`
	ConnectorID  string          `json:"connector_id"`
	Source       api.GrantSource `json:"source"`
	StreamCount  int             `json:"stream_count"`
	Streams      []S             `json:"streams"`
}

// SchemaStream has its whole declaration only in a full schema.
type SchemaStream struct {
	Name        string          `json:"name"`
	Connections []api.Candidate `json:"granted_connections"`
	Capabilities
	*api.StreamMetadata
}

// StreamSummary counts a stream over all its connections, and says how it is read.
type StreamSummary struct {
	Object       string            `json:"object"`
	Name         string            `json:"name"`
	RecordCount  int64             `json:"record_count"`
	LastUpdated  *time.Time        `json:"last_updated"`
	Freshness    api.DataFreshness `json:"freshness"`
	Capabilities StreamRoutes      `json:"capabilities"`
}

// StreamRoutes says which reads a stream serves to the caller.
type StreamRoutes struct {
	Metadata     bool    `json:"stream_metadata"`
	Records      bool    `json:"records"`
	ChangesSince bool    `json:"changes_since"`
	ExactFilters bool    `json:"exact_filters"`
	RangeFilters bool    `json:"range_filters"`
	Expand       bool    `json:"expand"`
	Aggregate    bool    `json:"aggregate"`
	MetadataURL  string  `json:"metadata_url"`
	RecordsURL   string  `json:"records_url"`
	AggregateURL *string `json:"aggregate_url"`
}

// byConnector describes each stream of a scope that has connections, given a row for each of those.
func byConnector[S any](ctx context.Context, scope grants.Scope, describe func(grants.Stream, []api.Stream) S) ([]Connector[S], error) {
	rows, err := streamRows(ctx, scope)
	if err != nil {
		return nil, err
	}
	connectors := []Connector[S]{}
	for _, stream := range scope.Streams {
		var own []api.Stream
		for i, slice := range scope.Slices {
			if slice.Name == stream.Name && slice.ConnectorKey == stream.ConnectorKey && slice.GrantID == stream.GrantID {
				own = append(own, rows[i])
			}
		}
		if own == nil {
			continue
		}
		key := stream.ConnectorKey
		at := slices.IndexFunc(connectors, func(c Connector[S]) bool { return c.ConnectorKey == key })
		if at < 0 {
			source := api.GrantSource{Kind: "connector", ID: stream.SourceID}
			at, connectors = len(connectors), append(connectors, Connector[S]{Object: "connector", ConnectorKey: key, ConnectorID: key, Source: source})
		}
		connectors[at].Streams = append(connectors[at].Streams, describe(stream, own))
		connectors[at].StreamCount++
	}
	return connectors, nil
}

// Schema lists the streams and fields that c can read. With a refusal it is still a whole, empty answer.
func (s *Service) Schema(ctx context.Context, c caller.Caller, q SchemaQuery) (schema Schema, err error) {
	schema = Schema{List: api.NewList[api.StreamSchema](nil, ""), Detail: cmp.Or(q.Detail, q.View, DetailFull), Connectors: []Connector[SchemaStream]{}}
	schema.Bearer = (Bearer{TokenKind: "owner", Scope: "owner"})
	if c.Kind == caller.Client {
		schema.Bearer = Bearer{TokenKind: "client", Scope: "grant", GrantID: c.GrantID, PackageID: c.PackageID, ClientID: c.ClientID}
	}
	switch {
	case schema.Detail != DetailCompact && schema.Detail != DetailFull:
		return schema, api.Invalid("detail", "The detail is compact or full.")
	case q.Detail == DetailFull && q.Stream == "":
		return schema, api.Invalid("stream", "The full detail is given for one stream, so name it.")
	}
	scope, err := s.Scope(c, q.Stream, q.Source)
	if err != nil {
		return schema, err
	}
	if q.Detail == DetailFull && len(scope.Slices) > 1 {
		return schema, connections.Ambiguous(api.CodeAmbiguousSchema, scope.Connections())
	}
	schema.Connectors, err = byConnector(ctx, scope, func(stream grants.Stream, rows []api.Stream) SchemaStream {
		flat := describeFields(stream)
		flat.Connections = rows
		schema.Data = append(schema.Data, flat)

		nested := SchemaStream{Name: stream.Name, Capabilities: capabilitiesOf(stream)}
		for _, row := range rows {
			nested.Connections = append(nested.Connections, api.Candidate{ConnectionID: row.ConnectionID, DisplayName: row.DisplayName})
		}
		if schema.Detail == DetailFull {
			nested.StreamMetadata = new(declared(stream))
		}
		return nested
	})
	return schema, err
}

// Abbreviate makes each field's capabilities a few words, for a reader who pays for each.
func (s Schema) Abbreviate() {
	for _, connector := range s.Connectors {
		for _, stream := range connector.Streams {
			for name, field := range stream.Fields {
				field.brief = true
				stream.Fields[name] = field
			}
		}
	}
}

// Connectors lists the connectors that c can read, each with its streams.
func (s *Service) Connectors(ctx context.Context, c caller.Caller) (api.List[Connector[StreamSummary]], error) {
	scope, err := s.Scope(c, "", api.Source{})
	if err != nil {
		return api.List[Connector[StreamSummary]]{}, err
	}
	connectors, err := byConnector(ctx, scope, summariseStream)
	return api.NewList(connectors, ""), err
}

func summariseStream(stream grants.Stream, rows []api.Stream) StreamSummary {
	owner := stream.GrantID == ""
	path, query := "/v1/streams/"+url.PathEscape(stream.Name), "?connector_id="+url.QueryEscape(stream.ConnectorKey)
	summary := StreamSummary{Object: "stream", Name: stream.Name, Freshness: api.DataFreshness{Status: "unknown"}, Capabilities: StreamRoutes{
		Metadata: true, Records: true, ChangesSince: true, MetadataURL: path + query, RecordsURL: path + "/records" + query,
		ExactFilters: owner, RangeFilters: owner && len(stream.Query.RangeFilters) > 0, Expand: owner && len(stream.Query.Expand) > 0,
	}}
	if stream.Query.Aggregations != nil {
		summary.Capabilities.Aggregate, summary.Capabilities.AggregateURL = true, new(path+"/aggregate"+query)
	}
	for _, row := range rows {
		summary.RecordCount += row.RecordCount
		if row.LastUpdated != nil && (summary.LastUpdated == nil || row.LastUpdated.After(*summary.LastUpdated)) {
			summary.LastUpdated = row.LastUpdated
		}
	}
	return summary
}
