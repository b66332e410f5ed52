package stats

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const defaultGroups = 10

// AggregateQuery is a request for figures about a stream.
type AggregateQuery struct {
	api.AggregateQuery
	Stream string
	// Window narrows by the stream's time field, which the caller must see.
	Window api.TimeRange
}

// Aggregate computes, over the records that c sees, something that the stream declares.
func (s *Service) Aggregate(ctx context.Context, c caller.Caller, q AggregateQuery) (api.Aggregation, error) {
	zone, err := reads.TimeZone(q.TimeZone)
	if err := cmp.Or(reads.RefuseOwnerOnly(c, api.Projection{}, q.Filters), q.check(), err); err != nil {
		return api.Aggregation{}, err
	}
	scope, err := s.reads.Scope(c, q.Stream, q.Source)
	if err == nil {
		err = scope.UnderOneGrant()
	}
	if err != nil {
		return api.Aggregation{}, err
	}
	if err := cmp.Or(scope.UnderOneGrant(), q.checkOffered(scope.Streams)); err != nil {
		return api.Aggregation{}, err
	}
	match, err := reads.NewMatcher(scope, q.Filters, q.Window)
	if err != nil {
		return api.Aggregation{}, err
	}
	a := aggregator{AggregateQuery: q, zone: zone}
	var disclosure reads.Disclosure
	for i := range scope.Slices {
		if err := a.take(ctx, &scope.Slices[i], match); err != nil {
			return api.Aggregation{}, err
		}
		disclosure.Add(scope.Slices[i].Connection.ID, q.Stream, 0)
	}
	if err := a.groups.check(q.subject()); err != nil {
		return api.Aggregation{}, err
	}
	if err := s.reads.Disclose(c, reads.OpAggregate, q.Stream, disclosure); err != nil {
		return api.Aggregation{}, err
	}
	answer := a.answer()
	answer.Meta.Warnings = append(answer.Meta.Warnings, scope.Warnings()...)
	return answer, nil
}

// subject is the one field that a query reads, if it reads any.
func (q AggregateQuery) subject() string { return cmp.Or(q.Field, q.GroupBy, q.GroupByTime) }

func (q AggregateQuery) check() error {
	grouped, timed := q.GroupBy != "" || q.GroupByTime != "", q.GroupByTime != ""
	switch metrics := []string{"count", "sum", "min", "max", "count_distinct"}; {
	case !slices.Contains(metrics, q.Metric):
		return api.Invalid("metric", "The metric must be %s.", reads.Listed(metrics, "or"))
	case q.Metric == "count" && q.Field != "":
		return api.Invalid("field", "The metric count takes no field.")
	case q.Metric != "count" && q.Field == "":
		return api.Invalid("field", "The metric %s needs a field.", q.Metric)
	case q.GroupBy != "" && timed:
		return api.Invalid("group_by_time", "Give group_by or group_by_time, not both.")
	case grouped && q.Metric != "count":
		return api.Invalid("metric", "Groups can only be counted.").Next("Use the metric count, or ask for one group's %s at a time.", q.Metric)
	case timed != (q.Granularity != ""):
		return api.Invalid("granularity", "Give group_by_time and granularity together.")
	case !timed && q.TimeZone != "":
		return api.Invalid("time_zone", "A time_zone goes only with group_by_time.")
	case !grouped && q.Limit != nil:
		return api.Invalid("limit", "A limit goes only with group_by or group_by_time.")
	case q.Limit != nil && (*q.Limit < 1 || *q.Limit > reads.MaxLimit):
		return api.Invalid("limit", "The limit must be from 1 to %d.", reads.MaxLimit)
	}
	return reads.OneOf("granularity", q.Granularity, granularities...)
}

func (q AggregateQuery) checkOffered(streams []grants.Stream) error {
	if !slices.ContainsFunc(streams, func(stream grants.Stream) bool { return stream.Query.Aggregations != nil }) {
		return api.Errorf(api.CodeNotFound, "The stream %s offers no aggregations.", q.Stream).Next("Its connector's manifest can declare them under query.aggregations.")
	}
	for _, stream := range streams {
		offer := cmp.Or(stream.Query.Aggregations, &connector.Aggregations{})
		param, operation := "field", q.Metric
		fields := map[string][]string{"sum": offer.Sum, "min": offer.Min, "max": offer.Max, "count_distinct": offer.CountDistinct}[q.Metric]
		if q.GroupBy != "" {
			param, operation, fields = "group_by", "group_by", offer.GroupBy
		} else if q.GroupByTime != "" {
			param, operation, fields = "group_by_time", "group_by_time", offer.GroupByTime
		}
		switch field := q.subject(); {
		case q.Metric == "count" && !offer.Count:
			return api.Invalid("metric", "The stream %s of %s does not offer count.", q.Stream, stream.ConnectorKey)
		case field != "" && !slices.Contains(fields, field):
			return api.Invalid(param, "The stream %s of %s offers %s on %s, not on %.40q.", q.Stream, stream.ConnectorKey, operation, cmp.Or(reads.Listed(fields, "and"), "no field"), field)
		case field != "" && !stream.Shows(field):
			refusal := api.Errorf(api.CodeFieldNotGranted, "The grant does not cover the field %.40q.", field).Next("Choose one that the schema lists.")
			refusal.Param = param
			return refusal
		}
	}
	return nil
}

type aggregator struct {
	AggregateQuery
	zone *time.Location

	records, unread int64
	groups          groups
	sums            money.Sums
	// extreme is the least or greatest value so far, as it was written.
	extreme gjson.Result
}

func (a *aggregator) take(ctx context.Context, slice *grants.Slice, match reads.Matcher) error {
	if a.subject() == "" && match.KeepsAll() {
		tally, err := slice.Tally(ctx)
		a.records += tally.Records
		return err
	}
	amounts := slices.Contains(slice.Query.Aggregations.Sum, a.Field)
	return slice.Each(ctx, func(entry recordlog.Entry) {
		if match.Keeps(slice, entry) {
			a.records++
			a.add(entry.Data, amounts, slice.Meaning.Currency)
		}
	})
}

// add takes in one record. If the field holds amounts, text in it compares as numbers do.
func (a *aggregator) add(data []byte, amounts bool, currencyField string) {
	value := jsonfield.Get(data, a.subject())
	switch key := keyOf(value); {
	case a.GroupBy != "":
		a.groups.at(key).count++
	case a.GroupByTime != "":
		key = groupKey{}
		if at, known := grants.InstantIn(value, a.zone); known {
			key = granularity(a.Granularity).key(at.In(a.zone))
		}
		a.groups.at(key).count++
	case key == groupKey{}:
	case a.Metric == "count_distinct":
		a.groups.at(key)
	case amounts:
		amount, ok := money.ParseAmount(value)
		switch {
		case !ok && key.text != "":
			a.unread++
		case !ok:
		case a.Metric == "sum":
			a.sums.Add(money.CurrencyOf(jsonfield.Get(data, currencyField)), amount)
		default:
			a.compete(gjson.Parse(amount.String()))
		}
	default:
		a.compete(value)
	}
}

func (a *aggregator) compete(value gjson.Result) {
	comparison := strings.Compare(jsonfield.OrderValue(value), jsonfield.OrderValue(a.extreme))
	if !a.extreme.Exists() || comparison != 0 && comparison < 0 == (a.Metric == "min") {
		a.extreme = gjson.Parse(strings.Clone(value.Raw))
	}
}

func (a *aggregator) answer() api.Aggregation {
	answer := api.Aggregation{
		Object: "aggregation", Stream: a.Stream, Metric: a.Metric, Field: reads.UnlessZero(a.Field), GroupBy: reads.UnlessZero(a.GroupBy),
		GroupByTime: reads.UnlessZero(a.GroupByTime), Granularity: reads.UnlessZero(a.Granularity), FilteredRecordCount: a.records,
		Meta: api.PageMeta{Warnings: unreadWarning(a.unread, a.Field, "a number")},
	}
	switch {
	case a.GroupBy != "" || a.GroupByTime != "":
		order := largestFirst
		if a.GroupByTime != "" {
			order, answer.TimeZone = inKeyOrder, new(a.zone.String())
		}
		answer.Limit = *cmp.Or(a.Limit, new(defaultGroups))
		first := a.groups.first(answer.Limit, order)
		answer.Groups, answer.OtherCount = first.Groups, &first.OtherCount
	case a.Metric == "count":
		answer.Value = strconv.AppendInt(nil, a.records, 10)
	case a.Metric == "count_distinct":
		answer.Value = strconv.AppendInt(nil, int64(len(a.groups.byKey)), 10)
	case a.Metric == "sum":
		var total money.Decimal
		var parts []string
		for _, sum := range a.sums.List() {
			total.Add(a.sums[sum.Currency])
			parts = append(parts, strings.TrimSpace(string(sum.Value)+" "+sum.Currency))
		}
		answer.Value = json.RawMessage(total.String())
		if len(parts) > 1 {
			message := "The sum adds different currencies: " + reads.Listed(parts[:min(len(parts), defaultGroups)], "and") + "."
			answer.Meta.Warnings = append(answer.Meta.Warnings, api.Warning{Code: "mixed_currencies", Message: message})
		}
	default:
		answer.Value = json.RawMessage(cmp.Or(a.extreme.Raw, "null"))
	}
	return answer
}

func unreadWarning(values int64, field, kind string) []api.Warning {
	if values == 0 {
		return []api.Warning{}
	}
	return []api.Warning{{Code: "unreadable_values", Message: fmt.Sprintf("In %d of the records, %.40s could not be read as %s.", values, field, kind)}}
}
