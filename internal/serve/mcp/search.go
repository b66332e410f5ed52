package mcp

import (
	"cmp"
	"context"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

var searchTool = sdk.Tool{
	Name: "search", Title: "Search records",
	Description: "Find the records that hold every word, or \"quoted phrase\", newest first. Case and accents are ignored, and " +
		"part of a word matches; synonyms do not. Set order to relevance for the best matches first, and syntax to query for Gmail's operators. " +
		"Give a result's id to fetch to read it.",
}

type searchArgs struct {
	Q string `json:"q,omitempty" jsonschema:"The words to find (required)"`
	// Some assistants send the words under this name, whatever the schema says.
	Query        string   `json:"query,omitempty" jsonschema:"Another name for q"`
	Stream       string   `json:"stream,omitempty" jsonschema:"Only this stream"`
	Streams      []string `json:"streams,omitempty" jsonschema:"Only these streams, in place of stream"`
	ConnectionID string   `json:"connection_id,omitempty" jsonschema:"Only this connection"`
	Syntax       string   `json:"syntax,omitempty" jsonschema:"words (the default), or query for OR, -word, from:, to:, subject:, label:, has:attachment, before:2026-03-01, after:2026-03-01 and FIELD:value"`
	Order        string   `json:"order,omitempty" jsonschema:"newest (the default), oldest or relevance"`
	TimeZone     string   `json:"time_zone,omitempty" jsonschema:"The IANA zone of the dates in before: and after:; UTC by default"`
	Mode         string   `json:"mode,omitempty" jsonschema:"Only lexical, the default, is offered"`
	Limit        int      `json:"limit,omitempty" jsonschema:"10 by default and 25 at most"`
	Cursor       string   `json:"cursor,omitempty" jsonschema:"The next_cursor of the page before"`
}

type searchResult struct {
	Results    []match       `json:"results"`
	HasMore    bool          `json:"has_more"`
	NextCursor string        `json:"next_cursor,omitempty"`
	Warnings   []api.Warning `json:"warnings,omitempty"`
}

type match struct {
	ID           string      `json:"id"`
	Title        string      `json:"title"`
	From         string      `json:"from,omitempty"`
	URL          string      `json:"url"`
	ConnectionID string      `json:"connection_id"`
	Stream       string      `json:"stream"`
	DisplayName  string      `json:"display_name"`
	OccurredAt   *time.Time  `json:"occurred_at,omitempty"`
	Snippet      api.Snippet `json:"snippet"`
	Preview      string      `json:"preview,omitempty"`
	Score        *api.Score  `json:"score,omitempty"`
}

const (
	defaultMatches = 10
	maxMatches     = 25
)

func (s *Server) search(ctx context.Context, c caller.Caller, args searchArgs) (searchResult, error) {
	if args.Mode != "" && args.Mode != "lexical" {
		return searchResult{}, api.Invalid("mode", "Only lexical search is offered.").Next("Leave mode out.")
	}
	request := api.SearchRequest{Syntax: args.Syntax, Order: args.Order, TimeZone: args.TimeZone}
	request.SearchQuery = api.SearchQuery{
		Text: cmp.Or(args.Q, args.Query), Stream: args.Stream, Source: api.Source{ConnectionID: args.ConnectionID},
		Page: api.Page{Limit: min(cmp.Or(max(args.Limit, 0), defaultMatches), maxMatches), Cursor: args.Cursor},
	}
	if len(args.Streams) > 0 {
		request.Streams = args.Streams
	}
	page, err := s.searcher.Search(ctx, c, request)
	result := searchResult{Results: []match{}, HasMore: page.HasMore, NextCursor: page.NextCursor, Warnings: page.Meta.Warnings}
	for _, found := range page.Data {
		result.Results = append(result.Results, match{
			ID: recordID(found.ConnectionID, found.Stream, found.RecordKey), Title: cmp.Or(found.Title, found.Stream),
			From: found.From, URL: found.RecordURL, DisplayName: found.DisplayName, OccurredAt: found.OccurredAt, Snippet: found.Snippet,
			ConnectionID: found.ConnectionID, Stream: found.Stream, Preview: found.Preview, Score: found.Score,
		})
	}
	return result, err
}
