package reads

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Matcher is an owner's filters and a window of time. It sees records only as
// the caller does.
type Matcher struct {
	filters []api.Filter
	window  grants.Period
}

var operators = map[string]func(comparison int) bool{
	"":    func(c int) bool { return c == 0 },
	"gte": func(c int) bool { return c >= 0 },
	"gt":  func(c int) bool { return c > 0 },
	"lte": func(c int) bool { return c <= 0 },
	"lt":  func(c int) bool { return c < 0 },
}

func NewMatcher(scope grants.Scope, filters []api.Filter, window api.TimeRange) (Matcher, error) {
	for _, filter := range filters {
		if err := checkField(scope, "filter", filter.Field); err != nil {
			return Matcher{}, err
		}
		for _, stream := range scope.Streams {
			if err := checkFilter(stream, filter); err != nil {
				return Matcher{}, err
			}
		}
	}
	if window != (api.TimeRange{}) {
		for _, stream := range scope.Streams {
			if err := checkWindow(stream, window); err != nil {
				return Matcher{}, err
			}
		}
	}
	return Matcher{filters: filters, window: grants.PeriodOf(window)}, nil
}

func checkFilter(stream grants.Stream, filter api.Filter) error {
	property := stream.Property(filter.Field)
	types := FieldTypes(property)
	_, isTime := jsonfield.ParseInstant(filter.Value)
	_, notNumber := strconv.ParseFloat(filter.Value, 64)
	switch {
	case slices.Contains(types, "object") || slices.Contains(types, "array"):
		return api.Invalid("filter", "The field %s holds more than one value, so it cannot be filtered.", filter.Field)
	case filter.Op != "" && (operators[filter.Op] == nil || !slices.Contains(stream.Query.RangeFilters[filter.Field], filter.Op)):
		return api.Invalid("filter", "The stream %s has no such range filter; its metadata lists them under query.range_filters.", stream.Name)
	case stream.HoldsTimes(filter.Field) && !isTime:
		return api.Invalid("filter", "The filter on %s takes a date or an RFC 3339 time, with any + sent as %%2B.", filter.Field)
	case notNumber != nil && !slices.Contains(types, "string") && (slices.Contains(types, "number") || slices.Contains(types, "integer")):
		return api.Invalid("filter", "The filter on %s takes a number.", filter.Field)
	}
	return nil
}

func checkWindow(stream grants.Stream, window api.TimeRange) error {
	disjoint := func(a, b api.TimeRange) bool { return a.Until != nil && b.Since != nil && !b.Since.Before(*a.Until) }
	switch limit := stream.TimeConstraint(); {
	case stream.ConsentTimeField == "":
		return api.Invalid("since", "The records of %s have no time that since and until could apply to.", stream.Name)
	case stream.TimeField() == "":
		return api.Errorf(api.CodeFieldNotGranted, "since and until apply to the field %s, which the grant does not cover.", stream.ConsentTimeField).Next("Leave them out.")
	case disjoint(window, window):
		return api.Invalid("since", "The time range is empty: since must come before until.")
	case limit != nil && (disjoint(window, limit.TimeRange) || disjoint(limit.TimeRange, window)):
		return api.Errorf(api.CodeGrantTimeRange, "All of that time lies outside the grant's range.").Next("The schema shows the range.")
	}
	return nil
}

func (m Matcher) KeepsAll() bool { return len(m.filters) == 0 && m.window == (grants.Period{}) }

func (m Matcher) Keeps(slice *grants.Slice, entry recordlog.Entry) bool {
	for _, filter := range m.filters {
		comparison, ok := compareValue(jsonfield.Get(entry.Data, filter.Field), filter.Value)
		if !ok || !operators[filter.Op](comparison) {
			return false
		}
	}
	if m.window == (grants.Period{}) {
		return true
	}
	return m.window.Holds(jsonfield.Get(entry.Data, slice.TimeField()))
}

// compareValue compares numbers as numbers and times as instants.
func compareValue(value gjson.Result, text string) (comparison int, ok bool) {
	switch value.Type {
	case gjson.Null, gjson.JSON:
		return 0, false
	case gjson.Number:
		// Whole numbers first, since floats would merge large ids.
		held, notWhole := strconv.ParseInt(value.Raw, 10, 64)
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil && notWhole == nil {
			return cmp.Compare(held, whole), true
		}
		number, err := strconv.ParseFloat(text, 64)
		return cmp.Compare(value.Num, number), err == nil
	}
	if asked, isTime := jsonfield.ParseInstant(text); isTime {
		held, known := jsonfield.ParseInstant(value.Str)
		return held.Compare(asked), known
	}
	return strings.Compare(value.String(), text), true
}
