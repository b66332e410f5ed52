package search

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/jsonfield"
	"pdpp/pkg/api"
)

func (s *Service) prepareSearch(c caller.Caller, sel grants.Selection, q api.SearchRequest) (*request, error) {
	zone, err := reads.TimeZone(q.TimeZone)
	if err := cmp.Or(err, reads.OneOf("syntax", q.Syntax, api.SyntaxWords, api.SyntaxQuery),
		reads.OneOf("order", q.Order, api.OrderNewest, api.OrderRelevance), reads.OneOf("count", q.Count, "exact", "none")); err != nil {
		return nil, err
	}
	var query *querylang.Query
	if q.Syntax == api.SyntaxQuery {
		query, err = querylang.Parse(q.Text, zone)
	} else {
		query, err = querylang.Words(q.Text)
	}
	if err != nil {
		return nil, api.Invalid("q", "Cannot search: %v.", err)
	}
	scope, err := s.searchScope(c, sel, q.Streams)
	if err != nil {
		return nil, err
	}
	scope, unreadable, err := scope.WithoutUnreadable()
	if err != nil {
		return nil, err
	}
	search := &request{query: query, scope: scope, unreadable: unreadable, ranked: q.Order == api.OrderRelevance && len(query.Ranked) > 0}
	if search.doubts, err = checkOperators(scope.Streams, query.Operators); err != nil {
		return nil, err
	}
	for i := range scope.Slices {
		slice := &scope.Slices[i]
		shape := querylang.Shape{Shows: slice.Shows, TimeField: slice.TimeField()}
		if offer := slice.Query.Search; offer != nil && (q.Syntax == api.SyntaxQuery || q.Streams != nil) {
			shape.Lexical = offer.LexicalFields
		}
		if len(query.Operators) > 0 {
			shape.Declared = slice.Fields()
			shape.Time = func(data []byte) (time.Time, bool) {
				return reads.InstantIn(jsonfield.Get(data, slice.TimeField()), zone)
			}
		}
		plan := query.Plan(shape)
		search.sources = append(search.sources, source{slice, plan, s.finderFor(slice, plan)})
	}
	return search, nil
}

// searchScope narrows a scope to any of several streams. An owner may name one that does not exist.
func (s *Service) searchScope(c caller.Caller, sel grants.Selection, streams []string) (grants.Scope, error) {
	if streams != nil && sel.Stream != "" {
		return grants.Scope{}, api.Invalid("streams[]", "Give stream or streams[], not both.")
	}
	if slices.Contains(streams, "") {
		return grants.Scope{}, api.Invalid("streams[]", "Each of streams[] must name a stream.")
	}
	scope, err := s.grants.Scope(c, sel)
	if err != nil || streams == nil {
		return scope, err
	}
	for _, name := range streams {
		if c.Kind == caller.Client && !slices.ContainsFunc(scope.Streams, func(stream grants.Stream) bool { return stream.Name == name }) {
			return grants.Scope{}, api.Errorf(api.CodeStreamNotGranted, "The grant does not cover the stream %.40q.", name).Next("List the streams to see what it covers.")
		}
	}
	scope.Streams = slices.DeleteFunc(scope.Streams, func(stream grants.Stream) bool { return !slices.Contains(streams, stream.Name) })
	scope.Slices = slices.DeleteFunc(scope.Slices, func(slice grants.Slice) bool { return !slices.Contains(streams, slice.Name) })
	return scope, nil
}

// presence is how surely a stream has the field that an operator names.
type presence int

const (
	absent   presence = iota
	possible          // as a column of a spreadsheet may be
	hidden
	present
)

// checkOperators refuses an operator that could match nothing. It goes by
// manifests and the grant's terms, never by what records hold.
func checkOperators(streams []grants.Stream, operators []querylang.Operator) (doubts []api.Warning, err error) {
	if len(streams) == 0 {
		return nil, nil
	}
	for _, operator := range operators {
		best := absent
		for _, stream := range streams {
			best = max(best, presenceIn(stream, operator.Field))
		}
		where := fmt.Sprintf("at character %d, %.40s", operator.At, operator.Written)
		switch {
		case best == hidden:
			refusal := api.Errorf(api.CodeFieldNotGranted, "Cannot search: %s needs a field that the grant does not cover.", where).Next("Leave it out.")
			refusal.Param = "q"
			return nil, refusal
		case best == absent && operator.Field == "":
			return nil, api.Invalid("q", "Cannot search: %s needs a time, and these records have none.", where)
		case best == absent:
			return nil, api.Invalid("q", "Cannot search: %s names no field of these records; to find it as text, put it in double quotes.", where)
		case best == possible:
			doubts = append(doubts, api.Warning{Code: "field_not_declared", Message: fmt.Sprintf("Check the spelling of %.40s, which no connector declares as a field.", operator.Written)})
		}
	}
	return doubts, nil
}

func presenceIn(stream grants.Stream, field querylang.Field) (best presence) {
	declared := stream.Fields()
	switch {
	case field == "" && stream.TimeField() != "":
		return present
	case field == "" && stream.ConsentTimeField != "":
		return hidden
	case field == "":
		return absent
	case len(declared) == 0:
		return possible
	}
	for _, name := range declared {
		property := stream.Property(name)
		switch named := field.Names(name) || nests(property, field.Leaf()); {
		case named && stream.Shows(name):
			return present
		case named:
			best = hidden
		case stream.Shows(name) && !property.Get("properties").Exists() && (!property.Get("type").Exists() || slices.Contains(reads.FieldTypes(property), "object")):
			best = max(best, possible)
		}
	}
	return best
}

func nests(property gjson.Result, field querylang.Field) (found bool) {
	if items := property.Get("items"); items.Exists() {
		return nests(items, field)
	}
	property.Get("properties").ForEach(func(name, child gjson.Result) bool {
		found = field.Names(name.Str) || nests(child, field)
		return !found
	})
	return found
}
