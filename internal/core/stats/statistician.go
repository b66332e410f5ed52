package stats

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// statistician gathers a RecordStats in one pass.
type statistician struct {
	api.StatsQuery
	slices []*grants.Slice
	// overview says that no grouping was asked for, so that one of each kind is chosen.
	overview bool
	// sample names the first record's fields, and seen those of the query that some record had.
	sample []string
	seen   map[string]bool

	records int64
	// These count the records whose amount is unreadable or missing, and the series of events.
	unread, unvalued, series int64
	// unsettled counts the summed rows that may be payments whose table nobody has read by its columns.
	unsettled int64
	// written says that some date was not in a form that a search reads alike.
	written bool

	total    money.Sums
	values   groups
	periods  timeline
	overlaps *overlaps
}

func newStatistician(q api.StatsQuery, sources []*grants.Slice, zone *time.Location) *statistician {
	return &statistician{
		StatsQuery: q, slices: sources, overview: q.By == "" && q.ByTime == "", seen: map[string]bool{},
		periods: timeline{zone: zone, every: granularity(q.Every)}, overlaps: newOverlaps(sources),
	}
}

func (t *statistician) add(slice *grants.Slice, entry recordlog.Entry) {
	data := entry.Data
	t.records++
	if t.records == 1 {
		t.sample = leafNames(data)
	}
	t.overlaps.add(slice, entry)
	amount, currency := t.amountOf(slice, data)
	count := func(g *group) {
		g.count++
		if amount != nil {
			g.sums.Add(currency, amount)
		}
	}
	var period *group
	if t.ByTime != "" {
		period = t.periods.of(t.timeOf(slice, data))
		count(period)
	}
	for _, key := range t.keysOf(slice, data) {
		if period == nil || t.overview {
			count(t.values.at(key))
		} else {
			count(t.values.partOf(period, key))
		}
	}
}

// amountOf adds a record's amount to the total, and returns it if there is one.
func (t *statistician) amountOf(slice *grants.Slice, data []byte) (*money.Decimal, string) {
	if t.Sum == "" {
		return nil, ""
	}
	value, currency := t.figure(slice, data, t.Sum)
	amount, ok := money.ParseAmount(value)
	switch {
	case value.String() == "":
		t.unvalued++
		return nil, ""
	case !ok:
		t.unread++
		return nil, ""
	}
	if isUnsettled(data, slice.Meaning) {
		t.unsettled++
	}
	currency = cmp.Or(currency, money.CurrencyOf(anyField(data, cmp.Or(slice.Meaning.Currency, "currency"))))
	t.total.Add(currency, amount)
	t.overlaps.noteSum(slice, currency)
	return amount, currency
}

// timeOf returns the value that dates a record, which for the stream's own time may be a fallback.
func (t *statistician) timeOf(slice *grants.Slice, data []byte) gjson.Result {
	name := t.ByTime
	if isTimeOf(slice.Stream, name) {
		if moment, known := slice.TimeOf(data, t.periods.zone); known {
			t.seen[t.ByTime], name = true, moment.Field
		}
		if slice.Meaning.Kind == connector.KindEvent && reads.Series(data, t.periods.zone) != nil {
			t.series++
		}
	}
	value, _ := t.figure(slice, data, name)
	if _, plain := grants.Instant(jsonfield.Get(data, name)); !plain && value.String() != "" {
		t.written = true
	}
	return value
}

// keysOf returns the groups that a record counts in: one, or one for each different value of a list.
func (t *statistician) keysOf(slice *grants.Slice, data []byte) (keys []groupKey) {
	if t.By == "" {
		return nil
	}
	value := t.field(slice, data, t.By)
	if t.By == byConnection && !value.Exists() {
		t.seen[t.By] = true
		return []groupKey{{gjson.String, slice.Connection.DisplayName}}
	}
	for _, item := range value.Array() { // anything but a list is a list of one
		if key := keyOf(item); key.text != "" {
			keys = append(keys, key)
		}
	}
	if keys == nil {
		return []groupKey{{}}
	}
	slices.SortFunc(keys, groupKey.compare)
	return slices.Compact(keys)
}

func (t *statistician) answer() (api.RecordStats, error) {
	stats := api.RecordStats{
		Object: "record_stats", RecordCount: t.records, SumField: t.Sum, Sums: t.total.List(), Breakdown: api.Breakdown{Groups: []api.Group{}},
		ConnectionID: t.shared(func(slice *grants.Slice) string { return slice.Connection.ID }),
		Stream:       t.shared(func(slice *grants.Slice) string { return slice.Name }),
		Warnings:     t.warnings(),
	}
	if t.overview {
		delete(t.values.byKey, groupKey{})
		if top := t.commonest(&t.values, ""); len(top.Groups) > 0 {
			stats.Top = &top
		}
	} else if t.ByTime == "" {
		stats.Breakdown = t.commonest(&t.values, "")
	}
	if t.ByTime == "" {
		return stats, nil
	}
	periods, unread, err := t.periods.breakdown(t.ByTime, t.DateOrder, t.describePeriod)
	if err != nil && t.overview {
		stats.Warnings = append(stats.Warnings, api.Warning{Code: "no_timeline", Message: err.Error()})
		return stats, nil
	}
	stats.Breakdown, stats.Warnings = periods, append(stats.Warnings, unreadWarning(unread, t.ByTime, "a date")...)
	return stats, err
}

// shared returns what all the slices have in common, or "".
func (t *statistician) shared(of func(*grants.Slice) string) string {
	if len(t.slices) == 0 || slices.ContainsFunc(t.slices, func(slice *grants.Slice) bool { return of(slice) != of(t.slices[0]) }) {
		return ""
	}
	return of(t.slices[0])
}

func (t *statistician) describePeriod(period *group, every granularity) api.Group {
	described, within := period.describe(), t.periodQuery(period.key, every)
	if within != "" {
		described.Query = t.narrowed(within)
	}
	if t.By == "" || t.overview || period.count == 0 {
		return described
	}
	described.Parts = new(t.commonest(&period.parts, within))
	return described
}

// commonest returns the largest groups of values. If they are of one period, within is its query.
func (t *statistician) commonest(values *groups, within string) api.Breakdown {
	top := values.first(cmp.Or(t.Limit, defaultGroups), largestFirst)
	top.GroupBy = t.By
	if values == &t.values || within != "" {
		t.addValueQueries(top.Groups, values, within)
	}
	return top
}

func (t *statistician) warnings() []api.Warning {
	warnings := unreadWarning(t.unread, t.Sum, "a number")
	if t.unvalued > 0 {
		warnings = append(warnings, api.Warning{Code: "missing_values", Message: fmt.Sprintf("In %d of the records there is no %.40s to add to the sum.", t.unvalued, t.Sum)})
	}
	if t.unsettled > 0 {
		warnings = append(warnings, api.Warning{Code: "summed_as_written", Message: fmt.Sprintf("In %d of the rows, %.40s was added as written, with no sign, "+
			"decimal mark or currency from the rest of its table. If an earlier release stored them, run the connection once.", t.unsettled, t.Sum)})
	}
	if t.series > 0 {
		warnings = append(warnings, api.Warning{Code: "series_counted_once", Message: fmt.Sprintf("A repeating event counts once, at its first occurrence (%d of the records).", t.series)})
	}
	return append(warnings, t.overlaps.warnings()...)
}
