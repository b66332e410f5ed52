package connector

import "encoding/json"

// Search is what a stream offers to a search.
type Search struct {
	// LexicalFields are the top-level fields in which words are worth seeking.
	LexicalFields []string `json:"lexical_fields,omitempty"`
}

// Aggregations lists the top-level fields on which each aggregation is offered.
type Aggregations struct {
	Count         bool     `json:"count,omitempty"`
	Sum           []string `json:"sum,omitempty"`
	Min           []string `json:"min,omitempty"`
	Max           []string `json:"max,omitempty"`
	CountDistinct []string `json:"count_distinct,omitempty"`
	GroupBy       []string `json:"group_by,omitempty"`
	GroupByTime   []string `json:"group_by_time,omitempty"`
}

// UnmarshalJSON passes over members of another shape, which manifests have always been free to hold.
func (s *Search) UnmarshalJSON(text []byte) error {
	type plain Search
	_ = json.Unmarshal(text, (*plain)(s))
	return nil
}

// UnmarshalJSON passes over members of another shape, as [Search.UnmarshalJSON] does.
func (a *Aggregations) UnmarshalJSON(text []byte) error {
	type plain Aggregations
	_ = json.Unmarshal(text, (*plain)(a))
	return nil
}
