package reads

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Capabilities says what the caller can do with a stream. A grant is told only
// of its own fields, and nothing of filters and expansions, which are for owners.
type Capabilities struct {
	Fields map[string]FieldCapability `json:"field_capabilities"`
	Expand []ExpandCapability         `json:"expand_capabilities"`
}

// Ability is declared by the manifest, and usable if the caller may use it too.
type Ability struct {
	Declared  bool     `json:"declared"`
	Usable    bool     `json:"usable"`
	Operators []string `json:"operators,omitempty"`
}

// FieldCapability is what can be done with one top-level field.
type FieldCapability struct {
	Schema         json.RawMessage    `json:"schema"`
	Granted        bool               `json:"granted"`
	ExactFilter    *Ability           `json:"exact_filter,omitempty"`
	RangeFilter    *Ability           `json:"range_filter,omitempty"`
	LexicalSearch  Ability            `json:"lexical_search"`
	SemanticSearch Ability            `json:"semantic_search"`
	Aggregation    map[string]Ability `json:"aggregation"`

	brief bool
}

// MarshalJSON writes a field of an abbreviated schema as in "t=string,lex,a=group_by".
func (f FieldCapability) MarshalJSON() ([]byte, error) {
	type whole FieldCapability
	if !f.brief {
		return json.Marshal(whole(f))
	}
	parts := []string{"t=" + cmp.Or(strings.Join(FieldTypes(gjson.ParseBytes(f.Schema)), "|"), "any")}
	if f.LexicalSearch.Usable {
		parts = append(parts, "lex")
	}
	usable := slices.DeleteFunc(slices.Sorted(maps.Keys(f.Aggregation)), func(name string) bool { return !f.Aggregation[name].Usable })
	if len(usable) > 0 {
		parts = append(parts, "a="+strings.Join(usable, "|"))
	}
	return json.Marshal(strings.Join(parts, ","))
}

// ExpandCapability is a relationship that a read may follow. Both streams name the child.
type ExpandCapability struct {
	connector.Relationship
	TargetStream string `json:"target_stream"`
	DefaultLimit int    `json:"default_limit"`
	MaxLimit     int    `json:"max_limit"`
	Granted      bool   `json:"granted"`
	Usable       bool   `json:"usable"`
}

func able(declared bool) Ability { return Ability{Declared: declared, Usable: declared} }

func capabilitiesOf(stream grants.Stream) Capabilities {
	out := Capabilities{Fields: map[string]FieldCapability{}, Expand: []ExpandCapability{}}
	for _, name := range stream.ShownFields() {
		out.Fields[name] = fieldCapability(stream, name)
	}
	if stream.GrantID != "" {
		return out
	}
	for _, offer := range stream.Query.Expand {
		if found, err := relations(stream, []api.Expansion{{Name: offer.Name}}); err == nil {
			out.Expand = append(out.Expand, ExpandCapability{
				Relationship: found[0].Relationship, TargetStream: found[0].Stream,
				DefaultLimit: found[0].limit, MaxLimit: min(cmp.Or(offer.MaxLimit, MaxLimit), MaxLimit), Granted: true, Usable: true,
			})
		}
	}
	return out
}

func fieldCapability(stream grants.Stream, name string) FieldCapability {
	property := stream.Property(name)
	listed := func(fields []string) Ability { return able(slices.Contains(fields, name)) }
	sums := cmp.Or(stream.Query.Aggregations, &connector.Aggregations{})
	field := FieldCapability{
		Schema: json.RawMessage(cmp.Or(property.Raw, "{}")), Granted: true,
		LexicalSearch: listed(cmp.Or(stream.Query.Search, &connector.Search{}).LexicalFields),
		Aggregation: map[string]Ability{
			"sum": listed(sums.Sum), "min": listed(sums.Min), "max": listed(sums.Max), "count_distinct": listed(sums.CountDistinct),
			"group_by": listed(sums.GroupBy), "group_by_time": listed(sums.GroupByTime),
		},
	}
	if stream.GrantID == "" {
		types, operators := FieldTypes(property), stream.Query.RangeFilters[name]
		field.ExactFilter = new(able(!slices.Contains(types, "object") && !slices.Contains(types, "array")))
		field.RangeFilter = new(able(len(operators) > 0))
		field.RangeFilter.Operators = operators
	}
	return field
}
