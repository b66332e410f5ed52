package api

import "encoding/json"

// The values of SearchRequest.Syntax and SearchRequest.Order.
const (
	SyntaxWords    = "words"
	SyntaxQuery    = "query"
	OrderNewest    = "newest"
	OrderOldest    = "oldest"
	OrderRelevance = "relevance"
)

// The codes of warnings about what a query left out.
const (
	// WarningUnjudged counts records that lack a time, an amount or a size that the query asks about.
	WarningUnjudged = "unjudged_records"
	// WarningSeriesSpared counts repeating events that also take place outside the query's dates.
	WarningSeriesSpared = "series_spared"
	// WarningQueryHint says that a query may not mean what was intended.
	WarningQueryHint = "query_hint"
)

// SearchRequest is a SearchQuery and all that it can opt in to.
type SearchRequest struct {
	SearchQuery
	// Streams narrows to any of several streams. With it, or with SyntaxQuery,
	// words are sought only in a stream's lexical_fields, if it declares any.
	Streams  []string `json:"-" query:"streams[]" doc:"Only these streams, and only their lexical_fields. It may be repeated."`
	Syntax   string   `json:"-" query:"syntax" doc:"words (the default), or query for OR, -word, FIELD:value and operators such as has:, with:, before: and amount:>100."`
	Order    string   `json:"-" query:"order" doc:"newest (the default), oldest or relevance."`
	Count    string   `json:"-" query:"count" doc:"exact to count the hits on all pages."`
	TimeZone string   `json:"-" query:"time_zone" doc:"The IANA zone of the dates in before: and after:. UTC by default."`
}

// MarshalJSON writes the count of a search that was not counted as null, as PDPP's lexical extension asks.
func (m PageMeta) MarshalJSON() ([]byte, error) {
	type plain PageMeta
	if m.CountAccuracy == "" {
		return json.Marshal(plain(m))
	}
	return json.Marshal(struct {
		Count *PageCount `json:"count"`
		plain
	}{m.Count, plain(m)})
}

// SearchRecall says whether every match had its chance of a place on the page.
type SearchRecall struct {
	Complete        bool   `json:"complete"`
	RankingScope    string `json:"ranking_scope"`
	Truncated       bool   `json:"truncated"`
	SourcesSearched int    `json:"sources_searched_count"`
}

// Score is a result's relevance. It compares only with others of the same search.
type Score struct {
	Kind  string  `json:"kind"`
	Value float64 `json:"value"`
	Order string  `json:"order"`
}

// The values of Score.Kind and Score.Order.
const (
	ScoreBM25      = "bm25"
	HigherIsBetter = "higher_is_better"
)

// ScoreCapability describes the scores that OrderRelevance gives.
type ScoreCapability struct {
	Supported      bool   `json:"supported"`
	Kind           string `json:"kind"`
	Order          string `json:"order"`
	ValueSemantics string `json:"value_semantics"`
}

// Highlights are the parts of a result's texts that matched.
type Highlights struct {
	Title   []TextRange `json:"title,omitempty"`
	From    []TextRange `json:"from,omitempty"`
	Snippet []TextRange `json:"snippet,omitempty"`
	Preview []TextRange `json:"preview,omitempty"`
}

// TextRange is a part of a text, in Unicode code points from 0. End is just past it.
type TextRange struct {
	Start int `json:"start"`
	End   int `json:"end"`
}
