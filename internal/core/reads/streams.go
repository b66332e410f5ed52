package reads

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Streams lists what c can read, a row for each stream of each connection.
func (s *Service) Streams(ctx context.Context, c caller.Caller, source api.Source) (api.List[api.Stream], error) {
	scope, err := s.Scope(c, "", source)
	if err != nil {
		return api.List[api.Stream]{}, err
	}
	rows, err := streamRows(ctx, scope)
	return api.NewList(rows, ""), err
}

func streamRows(ctx context.Context, scope grants.Scope) (rows []api.Stream, err error) {
	for _, slice := range scope.Slices {
		tally, err := slice.Tally(ctx)
		if err != nil {
			return nil, err
		}
		conn := slice.Connection
		rows = append(rows, api.Stream{
			Object: "stream", Name: slice.Name, RecordCount: tally.Records, LastUpdated: UnlessZero(tally.UpdatedAt),
			ConnectorID: conn.ConnectorKey, ConnectionID: conn.ID, ConnectorInstanceID: conn.ID, DisplayName: conn.DisplayName,
		})
	}
	return rows, nil
}

func UnlessZero[T comparable](value T) *T {
	if value == *new(T) {
		return nil
	}
	return &value
}

// Metadata is a stream's declaration, and what the caller can do with it.
type Metadata struct {
	api.StreamMetadata
	Capabilities
}

// Metadata returns a stream as its connector declares it.
func (s *Service) Metadata(c caller.Caller, name string, source api.Source) (Metadata, error) {
	scope, err := s.Scope(c, name, source)
	if err == nil {
		err = scope.UnderOneGrant()
	}
	if err != nil {
		return Metadata{}, err
	}
	if len(scope.Streams) > 1 {
		var keys []string
		for _, stream := range scope.Streams {
			keys = append(keys, stream.ConnectorKey)
		}
		return Metadata{}, api.Invalid("connector_id", "The connectors %s each have a stream of that name.", strings.Join(keys, ", ")).
			Next("Choose one with connector_id or connection_id.")
	}
	return Metadata{declared(scope.Streams[0]), capabilitiesOf(scope.Streams[0])}, nil
}

func declared(stream grants.Stream) api.StreamMetadata {
	selection := connector.Selection{Fields: true, Resources: true}
	if stream.Selection != nil {
		selection = *stream.Selection
	}
	metadata := api.StreamMetadata{
		Object: "stream_metadata", Name: stream.Name, ConnectorID: stream.ConnectorKey, Description: stream.Description,
		Semantics: stream.Semantics, Schema: stream.Schema, PrimaryKey: append([]string{}, stream.PrimaryKey...),
		CursorField: UnlessZero(stream.CursorField), ConsentTimeField: UnlessZero(stream.ConsentTimeField),
		Selection: Encoded(selection), Query: Encoded(stream.Query),
		Views:         Encoded(append([]connector.View{}, stream.Views...)),
		Relationships: Encoded(append([]connector.Relationship{}, stream.Relationships...)),
	}
	if len(metadata.Schema) == 0 {
		metadata.Schema = json.RawMessage(`{"type":"object"}`)
	}
	return metadata
}

func Encoded(part any) json.RawMessage {
	text, _ := json.Marshal(part) // whatever is passed came from JSON
	return text
}

func describeFields(stream grants.Stream) api.StreamSchema {
	schema := api.StreamSchema{
		Object: "stream_schema", Name: stream.Name, ConnectorID: stream.ConnectorKey, Description: stream.Description,
		Fields: []api.FieldSchema{}, TimeField: stream.TimeField(), TimeConstraint: stream.TimeConstraint(),
	}
	for _, name := range stream.ShownFields() {
		property := stream.Property(name)
		schema.Fields = append(schema.Fields, api.FieldSchema{
			Name: name, Type: strings.Join(FieldTypes(property), " or "), Description: property.Get("description").Str,
		})
	}
	return schema
}

func FieldTypes(property gjson.Result) (types []string) {
	for _, name := range property.Get("type").Array() {
		types = append(types, name.Str)
	}
	return types
}
