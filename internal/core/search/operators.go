package search

import (
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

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
	case field == "" && stream.TimeFields() != nil:
		return present
	case field == "" && len(stream.Meaning.Time) > 0:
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
