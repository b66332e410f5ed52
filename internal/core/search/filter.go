package search

import (
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/figures"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Filter is a query that is tied to no connection. It judges a record from its
// stream's declaration alone, just as a search by the owner would.
type Filter struct {
	query *querylang.Query
	zone  *time.Location
	// lexical keeps words to a stream's lexical fields.
	lexical bool
}

// Compile reads a query. Its dates are in an IANA zone, and its ages count back from now.
func Compile(text, timeZone string, now time.Time) (*Filter, error) {
	zone, err := reads.TimeZone(timeZone)
	if err != nil {
		return nil, err
	}
	query, err := querylang.ParseAt(text, zone, now)
	if err != nil {
		return nil, cannotSearch(err)
	}
	return &Filter{query: query, zone: zone, lexical: true}, nil
}

// Everything is the filter that every record passes.
func Everything() *Filter {
	return &Filter{query: &querylang.Query{Root: querylang.And{}}, zone: time.UTC}
}

// AnyOf returns the filter that passes what any of some filters in one zone does. It reads each record only once.
func AnyOf(filters ...*Filter) *Filter {
	var queries []*querylang.Query
	for _, filter := range filters {
		queries = append(queries, filter.query)
	}
	return &Filter{query: querylang.Either(queries...), zone: filters[0].zone, lexical: true}
}

// Zone returns the zone of the filter's dates.
func (f *Filter) Zone() *time.Location { return f.zone }

func cannotSearch(problem error) error { return api.Invalid("q", "Cannot search: %v.", problem) }

// DependsOnTime reports whether the same records could be judged otherwise on a later day.
func (f *Filter) DependsOnTime() bool { return f.query.Relative }

// For fits the filter to a stream. The plan's Judge tests one record's JSON. What
// destroys records should act only on querylang.Hit, and so spare a series that
// still has other occurrences. A plan is not safe for concurrent use.
func (f *Filter) For(stream connector.Stream) *querylang.Plan { return f.plan(grants.Whole(stream)) }

func (f *Filter) plan(stream grants.Stream) *querylang.Plan {
	shape := querylang.Shape{Shows: stream.Shows, Meaning: stream.Meaning}
	if offer := stream.Query.Search; offer != nil && f.lexical {
		shape.Lexical = offer.LexicalFields
	}
	if len(f.query.Operators) > 0 {
		shape.Declared = stream.Fields()
	}
	shape.Nests = func(field querylang.Field) bool { return presenceIn(stream, field) != absent }
	shape.Instant = func(value gjson.Result) (time.Time, bool) {
		if at, known := grants.InstantIn(value, f.zone); known {
			return at, true
		}
		written, err := figures.UnknownOrder.Parse(value.Str)
		if err == nil && !written.HasZone {
			return wallclock.Place(written.Time, f.zone), true
		}
		return written.Time, err == nil
	}
	shape.Time = func(data []byte) (time.Time, bool) {
		moment, known := stream.TimeOf(data, f.zone)
		return moment.At, known
	}
	if stream.Meaning.Kind == connector.KindEvent && stream.TimeFields() != nil {
		shape.Series = func(data []byte) func(since, until time.Time) (bool, error) { return reads.Series(data, f.zone) }
	}
	return f.query.Plan(shape)
}
