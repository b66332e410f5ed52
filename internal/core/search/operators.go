package search

import (
	"context"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/recordlog"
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

// checkOperators refuses an operator that could match nothing, since excluding it would
// match everything. For a grant it goes by manifests and terms alone, and only doubts
// a field that could be a column. For an owner it looks for that column.
func (s *Selection) checkOperators(ctx context.Context) error {
	if len(s.scope.Streams) == 0 {
		return nil
	}
	for _, operator := range s.filter.query.Operators {
		own, usual := absent, absent
		for _, stream := range s.scope.Streams {
			own, usual = max(own, presenceIn(stream, operator.Field)), max(usual, roleIn(stream, operator))
		}
		if own == possible && usual < hidden && s.scope.Streams[0].GrantID == "" {
			var err error
			if own, err = s.seekColumn(ctx, operator.Field); err != nil {
				return err
			}
		}
		switch max(own, usual) {
		case hidden:
			refusal := api.Errorf(api.CodeFieldNotGranted, "Cannot search: %s needs a field that the grant does not cover.", place(operator)).Next("Leave it out.")
			refusal.Param = "q"
			return refusal
		case absent:
			return unknownOperator(operator)
		case possible:
			s.doubts = append(s.doubts, api.Warning{Code: "field_not_declared", Message: fmt.Sprintf("Check the spelling of %.40s, which no connector declares as a field.", operator.Written)})
		}
	}
	return nil
}

func place(operator querylang.Operator) string {
	return fmt.Sprintf("at character %d, %.40s", operator.At, operator.Written)
}

func unknownOperator(operator querylang.Operator) error {
	switch {
	case operator.Problem != nil:
		return cannotSearch(operator.Problem)
	case operator.State != "" && !slices.Contains(querylang.KnownStates(), operator.State):
		return api.Invalid("q", "Cannot search: %s takes unread, read, starred, important, or the name of a field that is true or false.", place(operator))
	case operator.Role == querylang.RoleAddresses:
		return api.Invalid("q", "Cannot search: %s needs an address, and these records have none.", place(operator))
	case operator.Role != "":
		return api.Invalid("q", "Cannot search: %s needs a %s, and these records have none.", place(operator), operator.Role)
	}
	return api.Invalid("q", "Cannot search: %s names no field of these records; to find it as text, put it in double quotes.", place(operator))
}

// seekColumn reads the streams that could have a field until a record has it. With no record to go by, it stays possible.
func (s *Selection) seekColumn(ctx context.Context, field querylang.Field) (presence, error) {
	found := possible
	for _, src := range s.sources {
		if presenceIn(src.slice.Stream, field) != possible {
			continue
		}
		holds := src.plan.Holder(field)
		err := src.slice.Scan(ctx, "", "", false, func(entry recordlog.Entry) bool {
			found = absent
			if holds(entry.Data) {
				found = present
			}
			return found == absent
		})
		if err != nil || found == present {
			return found, err
		}
	}
	return found, nil
}

// roleIn says whether a stream has what an operator such as with: or before: asks about.
func roleIn(stream grants.Stream, operator querylang.Operator) (best presence) {
	fields := operator.Role.Fields(stream.Meaning)
	if operator.State != "" {
		flags := slices.DeleteFunc(stream.Fields(), func(field string) bool {
			return !operator.State.IsFlag(field) || !slices.Contains(reads.FieldTypes(stream.Property(field)), "boolean")
		})
		if len(flags) > 0 || !slices.Contains(querylang.KnownStates(), operator.State) {
			fields = flags
		}
	}
	switch {
	case operator.Problem != nil || len(fields) == 0:
		return absent
	case slices.ContainsFunc(fields, stream.Shows):
		return present
	}
	return hidden
}

func presenceIn(stream grants.Stream, field querylang.Field) (best presence) {
	declared := stream.Fields()
	switch {
	case field == "":
		return absent
	case len(declared) == 0:
		return possible
	}
	for _, name := range declared {
		property := stream.Property(name)
		switch named := field.NamesIn(stream.Meaning, name) || nests(property, field.Leaf()); {
		case named && stream.Shows(name):
			return present
		case named:
			best = max(best, hidden)
		case stream.Shows(name) && !property.Get("properties").Exists() && (!property.Get("type").Exists() || slices.Contains(reads.FieldTypes(property), "object")):
			best = max(best, possible)
		}
	}
	// A grant that hides a field which was read from a table's cells may still show the column of that name.
	if best == hidden && field.IsDerived(stream.Meaning) && stream.Shows(stream.Meaning.Columns) {
		return possible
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
