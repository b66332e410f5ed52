// Package stats counts and sums records, by field and by time.
package stats

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Service computes figures about records.
type Service struct {
	reads       *reads.Service
	connections *connections.Service
}

// New returns the service.
func New(reader *reads.Service, conns *connections.Service) *Service {
	return &Service{reads: reader, connections: conns}
}

// Stats tells an owner what one connection holds. Unlike Aggregate, it takes
// any field, since a spreadsheet's columns cannot be declared.
func (s *Service) Stats(ctx context.Context, c caller.Caller, connectionID string, q api.StatsQuery) (api.RecordStats, error) {
	zone, err := reads.TimeZone(q.TimeZone)
	if err := cmp.Or(err, checkStats(q)); err != nil {
		return api.RecordStats{}, err
	}
	scope, err := s.statsScope(c, connectionID, q.Stream)
	if err != nil {
		return api.RecordStats{}, err
	}
	slice, overview := &scope.Slices[0], q.By == "" && q.ByTime == ""
	t := &statistician{StatsQuery: q, slice: slice, periods: timeline{zone: zone, every: granularity(q.Every)}, seen: map[string]bool{}}
	err = slice.Each(ctx, func(entry recordlog.Entry) {
		if t.records++; t.records == 1 {
			t.sample = leafNames(entry.Data)
			if overview {
				t.ByTime, t.By = usualFields(slice.Stream, t.sample)
			}
		}
		t.add(entry.Data)
	})
	if err := cmp.Or(err, t.check(q.By, "by"), t.check(q.ByTime, "by_time"), t.check(q.Sum, "sum"), t.values.check(t.By), t.periods.check(t.ByTime)); err != nil {
		return api.RecordStats{}, err
	}
	stats, err := t.answer(overview)
	if err != nil {
		return api.RecordStats{}, err
	}
	stats.Warnings = append(stats.Warnings, scope.Warnings()...)
	var disclosure reads.Disclosure
	disclosure.Add(connectionID, slice.Name, 0)
	return stats, s.reads.Disclose(c, reads.OpAggregate, slice.Name, disclosure)
}

func checkStats(q api.StatsQuery) error {
	switch {
	case q.By != "" && q.ByTime != "":
		return api.Invalid("by_time", "Group by a field or by time, not both.")
	case q.By != "" && q.Every != "":
		return api.Invalid("every", "A period goes only with grouping by time.")
	case q.Limit > controldb.MaxPage:
		return api.Invalid("limit", "The limit must be at most %d.", controldb.MaxPage)
	}
	return cmp.Or(reads.OneOf("every", q.Every, granularities...), reads.OneOf("date_order", q.DateOrder, dayFirst, monthFirst))
}

// statsScope has one slice: the named stream, or else the largest.
func (s *Service) statsScope(c caller.Caller, connectionID, stream string) (grants.Scope, error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return grants.Scope{}, err
	}
	streams, err := reads.ChosenStreams(view.Connector, stream)
	if err != nil {
		return grants.Scope{}, err
	}
	held := s.connections.Holdings(view.Connection)
	stream = slices.MaxFunc(streams, func(a, b string) int { return cmp.Compare(held.Stream(a).Records, held.Stream(b).Records) })
	return s.reads.Scope(c, stream, api.Source{ConnectionID: connectionID})
}

// statistician gathers a RecordStats in one pass.
type statistician struct {
	api.StatsQuery
	slice *grants.Slice
	// sample names the first record's fields, and seen those of the query that some record had.
	sample []string
	seen   map[string]bool

	records, unread int64
	total           money.Sums
	values          groups
	periods         timeline
}

func (t *statistician) add(data []byte) {
	var amount *money.Decimal
	var currency string
	if value, own := t.figure(data, t.Sum); value.String() != "" {
		var ok bool
		if amount, ok = money.ParseAmount(value); ok {
			currency = cmp.Or(own, money.CurrencyOf(anyField(data, "currency")))
			t.total.Add(currency, amount)
		} else {
			t.unread++
		}
	}
	count := func(g *group) {
		g.count++
		if amount != nil {
			g.sums.Add(currency, amount)
		}
	}
	if t.ByTime != "" {
		day, _ := t.figure(data, t.ByTime)
		count(t.periods.of(day))
	}
	if t.By != "" {
		values := t.field(data, t.By).Array() // anything but a list is a list of one
		if len(values) == 0 {
			values = []gjson.Result{{}}
		}
		for _, value := range values {
			key := keyOf(value)
			if key.text == "" {
				key = groupKey{}
			}
			count(t.values.at(key))
		}
	}
}

// figure is field for an amount or a date. It also returns a currency that is the cell's own.
func (t *statistician) figure(data []byte, name string) (gjson.Result, string) {
	written := t.field(data, name)
	if value, currency, found := reading(data, t.slice.Meaning, name); found {
		return value, currency
	}
	return written, ""
}

func (t *statistician) field(data []byte, name string) gjson.Result {
	if name == "" {
		return gjson.Result{}
	}
	value := anyField(data, name)
	if value.Exists() && !value.IsObject() {
		t.seen[name] = true
	}
	return value
}

// anyField finds a top-level field, or else one a level down as "child" or "parent.child", in any case.
func anyField(data []byte, name string) gjson.Result {
	found := jsonfield.Get(data, name)
	if !found.Exists() {
		eachLeaf(data, func(path, last string, value gjson.Result) bool {
			// A column called Amount comes before the field called amount.
			exact := last == name || path == name
			if exact || !found.Exists() && (strings.EqualFold(last, name) || strings.EqualFold(path, name)) {
				found = value
			}
			return !exact
		})
	}
	return found
}

func eachLeaf(data []byte, visit func(path, last string, value gjson.Result) bool) {
	for name, value := range gjson.ParseBytes(data).All() {
		if !value.IsObject() {
			if !visit(name.Str, name.Str, value) {
				return
			}
			continue
		}
		for inner, value := range value.All() {
			if !visit(name.Str+"."+inner.Str, inner.Str, value) {
				return
			}
		}
	}
}

func leafNames(data []byte) (names []string) {
	const most = 40
	eachLeaf(data, func(path, _ string, _ gjson.Result) bool {
		names = append(names, strings.Clone(path))
		return len(names) < most
	})
	return names
}

// usualFields chooses a time and a sender or payee: the first that the stream
// declares, or else one of a sample's fields by its name.
func usualFields(stream grants.Stream, sample []string) (byTime, by string) {
	if offer := stream.Query.Aggregations; offer != nil {
		byTime, by = cmp.Or(offer.GroupByTime...), cmp.Or(offer.GroupBy...)
	}
	named := func(words ...string) string {
		for _, word := range words {
			for _, path := range sample {
				if strings.Contains(strings.ToLower(path), word) {
					return path
				}
			}
		}
		return ""
	}
	return cmp.Or(byTime, stream.TimeField(), named("date", "datum", "buchungstag", "fecha", "дата", "日付", "日期")),
		cmp.Or(by, named("payee", "merchant", "counterparty", "counter party", "sender", "author", "empfänger", "description", "details", "libellé", "описание"))
}

// check refuses a field that no record has, which is most likely misspelt.
func (t *statistician) check(field, param string) error {
	declared := slices.Contains(t.slice.Fields(), field) && !slices.Contains(reads.FieldTypes(t.slice.Property(field)), "object")
	if field == "" || t.records == 0 || t.seen[field] || declared {
		return nil
	}
	return api.Invalid(param, "No record of %s has a value in %.40q. The first has %s.", t.slice.Name, field, cmp.Or(reads.Listed(t.sample, "and"), "no fields"))
}

func (t *statistician) answer(overview bool) (api.RecordStats, error) {
	stats := api.RecordStats{
		Object: "record_stats", ConnectionID: t.slice.Connection.ID, Stream: t.slice.Name, RecordCount: t.records,
		SumField: t.Sum, Sums: t.total.List(), Breakdown: api.Breakdown{Groups: []api.Group{}}, Warnings: unreadWarning(t.unread, t.Sum, "a number"),
	}
	if t.By != "" {
		top := api.Breakdown{GroupBy: t.By}
		if overview {
			delete(t.values.byKey, groupKey{})
		}
		top.Groups, top.OtherCount = t.values.first(cmp.Or(t.Limit, defaultGroups), largestFirst)
		if !overview {
			stats.Breakdown = top
		} else if len(top.Groups) > 0 {
			stats.Top = &top
		}
	}
	if t.ByTime == "" {
		return stats, nil
	}
	periods, unread, err := t.periods.breakdown(t.ByTime, t.DateOrder)
	if err != nil && overview {
		stats.Warnings = append(stats.Warnings, api.Warning{Code: "no_timeline", Message: err.Error()})
		return stats, nil
	}
	stats.Breakdown, stats.Warnings = periods, append(stats.Warnings, unreadWarning(unread, t.ByTime, "a date")...)
	return stats, err
}
