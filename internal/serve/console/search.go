package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const (
	searchPath     = "/dashboard/search"
	resultsPerPage = 20
)

type searchPage struct {
	Query, Order, ConnectionID string
	ExportPath                 string
	Connections                []api.Connection
	Results                    []searchRow
	Warnings                   []api.Warning
	Pager                      pager
	// Total is nil until the hits have been counted, and CountPath is then the page that does so.
	Total     *searchTotal
	CountPath string
	// ErasePath is empty for a search of one stream, since an erasure would take more than is shown.
	ErasePath string
}

// searchTotal is how many records match on all pages, and what their amounts add up to.
type searchTotal struct {
	Records int64
	Sums    []api.Sum
}

type searchRow struct {
	api.SearchResult
	Path, Untitled string
	// Snippet is empty if it would only repeat the title or the sender.
	Title, From, Snippet, Preview []stretch
	SnippetField                  string
}

// stretch is some text, which a search may have marked.
type stretch struct {
	Text   string
	Marked bool
}

func showSearch(v *visit) error {
	p := searchPage{Query: v.query("q"), Order: v.query("order"), ConnectionID: v.query("connection_id")}
	connections, err := v.client.Connections(v.Context(), api.ConnectionFilter{Brief: true})
	if err != nil {
		return err
	}
	p.Connections = connections.Data
	p.ExportPath = exportPath + "?" + url.Values{"q": {p.Query}, "connection_id": {p.ConnectionID}, "stream": {v.query("stream")}}.Encode()
	shown := page{Template: "search", Title: "Search", Section: "search", Data: &p}
	if p.Query == "" {
		return v.show(shown)
	}
	if p.Order == "" {
		p.Order = api.OrderRelevance
	}
	found, err := v.client.Find(v.Context(), api.SearchRequest{
		Syntax: api.SyntaxQuery, Order: p.Order, TimeZone: wallclock.ZoneName(),
		Count:       v.query("count"),
		SearchQuery: api.SearchQuery{Text: p.Query, Stream: v.query("stream"), Source: api.Source{ConnectionID: p.ConnectionID}, Page: api.Page{Limit: resultsPerPage, Cursor: v.query("cursor")}},
	})
	if err != nil {
		return v.showRefused(shown, err)
	}
	for _, result := range found.Data {
		p.Results = append(p.Results, newSearchRow(result, p.Query))
	}
	if v.query("stream") == "" {
		p.ErasePath = queryPath(erasePath, eraseRequest(v.HTTP.URL.Query()))
	}
	p.Warnings, p.Pager = found.Meta.Warnings, v.pager(found.NextCursor)
	if found.Meta.Count == nil && (found.HasMore || v.query("cursor") != "") {
		p.CountPath = v.here("count", "exact")
		return v.show(shown)
	}
	p.Total = &searchTotal{Records: int64(len(found.Data))}
	if found.Meta.Count != nil {
		p.Total.Records = found.Meta.Count.Value
	}
	if len(found.Data) > 0 && !slices.ContainsFunc(found.Data, func(result api.SearchResult) bool { return result.Amount == nil }) {
		p.addSums(v)
	}
	return v.show(shown)
}

// addSums totals a search that finds payments, with whatever qualifies that total.
func (p *searchPage) addSums(v *visit) {
	request := api.StatsRequest{StatsQuery: api.StatsQuery{Query: p.Query, Stream: v.query("stream"), By: "connection", Sum: "amount", TimeZone: wallclock.ZoneName()}}
	if p.ConnectionID != "" {
		request.ConnectionIDs = []string{p.ConnectionID}
	}
	stats, err := v.client.Stats(v.Context(), request)
	if err != nil {
		p.Warnings = append(p.Warnings, api.Warning{Message: v.refusal(err).Message})
		return
	}
	p.Total.Sums, p.Warnings = stats.Sums, stats.Warnings
}

func newSearchRow(result api.SearchResult, query string) searchRow {
	if result.Title == "" && result.Kind != connector.KindMessage {
		result.Title, result.Preview = result.Preview, ""
		result.Highlights.Title, result.Highlights.Preview = result.Highlights.Preview, nil
	}
	row := searchRow{
		Preview:      stretchesOf(result.Preview, result.Highlights.Preview),
		SearchResult: result, Title: stretchesOf(result.Title, result.Highlights.Title), From: stretchesOf(result.From, result.Highlights.From),
		Path: recordPath(result.ConnectionID, result.Stream, result.RecordKey, query), Untitled: layout.Untitled(result.Kind, result.Stream),
	}
	if snippet := result.Snippet; !strings.Contains(result.Title, snippet.Text) && snippet.Text != result.From && len(result.Highlights.Snippet) > 0 {
		row.Snippet = stretchesOf(snippet.Text, result.Highlights.Snippet)
		if !slices.Contains([]string{"body", "text", "values"}, snippet.Field) {
			row.SnippetField = cmp.Or(snippet.Attachment, words(snippet.Field))
		}
	}
	return row
}

func stretchesOf(text string, ranges []api.TextRange) []stretch {
	var spans []querylang.Span
	runes := []rune(text)
	for _, r := range ranges {
		spans = append(spans, querylang.Span{Start: len(string(runes[:r.Start])), End: len(string(runes[:r.End]))})
	}
	return split(text, spans)
}

func split(text string, marks []querylang.Span) (stretches []stretch) {
	at := 0
	for _, mark := range marks {
		stretches, at = append(stretches, stretch{text[at:mark.Start], false}, stretch{text[mark.Start:mark.End], true}), mark.End
	}
	if at < len(text) {
		stretches = append(stretches, stretch{text[at:], false})
	}
	return stretches
}
