package mcp

import (
	"cmp"
	"context"
	"net/url"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/tidwall/gjson"

	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

var fetchTool = sdk.Tool{
	Name: "fetch", Title: "Read one record",
	Description: "Read one record as text. A long one comes in parts: while there is a next_offset, repeat the call with it as offset.",
}

type fetchArgs struct {
	ID           string   `json:"id" jsonschema:"The id of a search result, or STREAM:KEY; or, with stream, the id of a record from query_records"`
	Stream       string   `json:"stream,omitempty" jsonschema:"The stream of a record from query_records"`
	ConnectionID string   `json:"connection_id,omitempty" jsonschema:"The connection of a record from query_records"`
	Fields       []string `json:"fields,omitempty" jsonschema:"Only these fields"`
	Offset       int      `json:"offset,omitempty" jsonschema:"The next_offset of the part before"`
}

type fetchResult struct {
	ID         string        `json:"id"`
	Title      string        `json:"title"`
	Text       string        `json:"text"`
	URL        string        `json:"url"`
	NextOffset int           `json:"next_offset,omitempty"`
	Metadata   fetchMetadata `json:"metadata"`
}

type fetchMetadata struct {
	Stream       string `json:"stream"`
	ConnectionID string `json:"connection_id"`
	DisplayName  string `json:"display_name"`
	TotalBytes   int    `json:"total_bytes"`
}

// partBytes is the most text in one part, as JSON.
const partBytes = 24 << 10

func recordID(connectionID, stream, key string) string {
	return connectionID + "/" + strings.ReplaceAll(url.PathEscape(stream), ":", "%3A") + "/" + key
}

// locate reads CONNECTION/STREAM/KEY, which search gives, or the protocol's
// CONNECTION/STREAM:KEY and STREAM:KEY, unless the arguments name a plain key.
func (a fetchArgs) locate() (connectionID, stream, key string, err error) {
	connectionID, rest, _ := strings.Cut(a.ID, "/")
	if strings.HasPrefix(connectionID, "cin_") && cmp.Or(a.ConnectionID, connectionID) == connectionID {
		if at := strings.IndexAny(rest, "/:"); at > 0 {
			if stream, _ = url.PathUnescape(rest[:at]); stream != "" && cmp.Or(a.Stream, stream) == stream {
				return connectionID, stream, rest[at+1:], nil
			}
		}
	}
	if a.Stream != "" {
		return a.ConnectionID, a.Stream, a.ID, nil
	}
	if stream, key, found := strings.Cut(a.ID, ":"); found && stream != "" {
		return a.ConnectionID, stream, key, nil
	}
	return "", "", "", api.Invalid("stream", "That is not the id of a search result, so give the record's stream as well.")
}

func (s *Server) fetch(ctx context.Context, c caller.Caller, args fetchArgs) (result fetchResult, err error) {
	connectionID, stream, key, err := args.locate()
	if err != nil {
		return result, err
	}
	sel := api.RecordSelector{Source: api.Source{ConnectionID: connectionID}}
	if len(args.Fields) > 0 {
		sel.Fields = args.Fields
	}
	record, err := s.reads.Record(ctx, c, stream, key, sel)
	if err != nil {
		return result, err
	}
	text := render(record.Data)
	if args.Offset < 0 || args.Offset > len(text) {
		return result, api.Invalid("offset", "The offset must be from 0 to %d.", len(text))
	}
	result = fetchResult{
		ID: recordID(record.ConnectionID, stream, key), Title: cmp.Or(s.searcher.Title(c, record.ConnectionID, stream, record.Data), stream),
		Text: prefix(text[args.Offset:], partBytes), URL: reads.RecordPath(record.ConnectionID, stream, key),
		Metadata: fetchMetadata{Stream: stream, ConnectionID: record.ConnectionID, DisplayName: record.DisplayName, TotalBytes: len(text)},
	}
	if end := args.Offset + len(result.Text); end < len(text) {
		result.NextOffset = end
	}
	return result, nil
}

// render writes a field to a line. A value's further lines are indented, so
// that none can pass for a field.
func render(data []byte) string {
	var text strings.Builder
	gjson.ParseBytes(data).ForEach(func(name, value gjson.Result) bool {
		shown := value.Raw
		if value.Type == gjson.String {
			shown = value.Str
		}
		text.WriteString(strings.ReplaceAll(name.Str+": "+shown, "\n", "\n  ") + "\n")
		return true
	})
	return text.String()
}
