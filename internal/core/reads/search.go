package reads

import (
	"context"
	"net/url"

	"pdpp/internal/base/textsearch"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Search returns a page of the records that match, newest first. It scans what
// c sees: there is no index to keep in step with grants, or to erase.
func (s *Service) Search(ctx context.Context, c caller.Caller, q api.SearchQuery) (page api.SearchPage, err error) {
	pattern, err := textsearch.Compile(q.Text)
	if err != nil {
		return page, api.Invalid("q", "Cannot search: %v.", err)
	}
	sel, err := selection(q.Stream, q.Source)
	if err != nil {
		return page, err
	}
	scope, err := s.grants.Scope(c, sel)
	if err != nil {
		return page, err
	}
	merge := merger{
		descending: true, room: PageBytes,
		keep: func(_ *grants.Slice, entry vault.Entry) bool { return pattern.Matches(entry.Data) },
		copy: func(h hit) hit { return hit{h.slice, h.entry.Clone()} },
	}
	merge.limit, page.Meta = pageLimit(q.Limit)
	bound := purpose("search", c, sel, q.Text)
	if err := s.openCursor(bound, q.Cursor, &merge.after); err != nil {
		return page, err
	}
	hits, end, err := merge.run(ctx, scope.Slices)
	var next string
	if end != nil {
		next, err = s.key.Seal(bound, end)
	}
	if err != nil {
		return page, err
	}
	results := make([]api.SearchResult, len(hits))
	var disclosure Disclosure
	for i, h := range hits {
		results[i] = h.result(pattern)
		disclosure.Add(h.slice.Connection.ID, h.slice.Name, 1)
	}
	if err := s.Disclose(c, OpSearch, q.Stream, disclosure); err != nil {
		return page, err
	}
	page.List = api.NewList(results, next)
	return page, nil
}

func (h hit) result(pattern *textsearch.Pattern) api.SearchResult {
	conn, found := h.slice.Connection, pattern.Find(h.entry.Data)
	result := api.SearchResult{
		Object: "search_result", Stream: h.slice.Name, RecordKey: h.entry.Key, RecordURL: RecordPath(conn.ID, h.slice.Name, h.entry.Key),
		ConnectorID: conn.ConnectorKey, ConnectionID: conn.ID, DisplayName: conn.DisplayName,
		Title: Title(h.entry.Data), From: firstText(h.entry.Data, "from", "sender", "author"), EmittedAt: h.entry.EmittedAt,
		MatchedFields: found.Fields, Snippet: api.Snippet{Field: found.Field, Text: found.Snippet},
	}
	if at, known := grants.Instant(vault.Field(h.entry.Data, h.slice.TimeField())); known && at.UTC().Year() >= 0 && at.UTC().Year() <= 9999 {
		result.OccurredAt = new(at.UTC())
	}
	return result
}

// RecordPath returns the path at which a bearer reads a record.
func RecordPath(connectionID, stream, key string) string {
	return "/v1/streams/" + url.PathEscape(stream) + "/records/" + url.PathEscape(key) + "?connection_id=" + connectionID
}

// Title returns what a record is called, if it has one of the usual fields for that.
func Title(data []byte) string {
	return firstText(data, "title", "subject", "summary", "name", "full_name", "product_name")
}

func firstText(data []byte, fields ...string) string {
	const longest = 120
	for _, field := range fields {
		if text := vault.Field(data, field).Str; text != "" {
			return textsearch.Excerpt(text, 0, longest)
		}
	}
	return ""
}
