package stats

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/figures"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// byConnection groups by the connection's name, unless the records have such a field.
const byConnection = "connection"

// isTimeOf reports whether a name means a stream's own time, as "date" does whatever that is called.
func isTimeOf(stream grants.Stream, name string) bool {
	return len(stream.Meaning.Time) > 0 && (name == stream.Meaning.Time[0] || name == "date" && !stream.Property(name).Exists())
}

// field finds a field by its name. As in a query, "amount" is the stream's amount.
func (t *statistician) field(slice *grants.Slice, data []byte, name string) gjson.Result {
	value := anyField(data, name)
	if !value.Exists() && name == "amount" {
		value = jsonfield.Get(data, slice.Meaning.Amount)
	}

	if value.Exists() && !value.IsObject() {
		t.seen[name] = true
	}
	return value
}

// figure is field for an amount or a date. It also returns a currency that is the cell's own.
func (t *statistician) figure(slice *grants.Slice, data []byte, name string) (gjson.Result, string) {
	written := t.field(slice, data, name)
	if value, currency, found := reading(data, slice.Meaning, name); found {
		return value, currency
	}
	return written, ""
}

// anyField finds a top-level field, or else one a level down as "child" or
// "parent.child". The very spelling comes before one in another case.
func anyField(data []byte, name string) gjson.Result {
	found := jsonfield.Get(data, name)
	if !found.Exists() {
		eachLeaf(data, func(path, last string, value gjson.Result) bool {
			same := last == name || path == name
			if same || !found.Exists() && (strings.EqualFold(last, name) || strings.EqualFold(path, name)) {
				found = value
			}
			return !same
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

// chooseFields picks a time and a sender or payee for an overview, among those that the first records have.
func (t *statistician) chooseFields(ctx context.Context) error {
	if len(t.slices) != 1 {
		t.ByTime, t.By = "date", byConnection
		return nil
	}
	const sampled = 50
	slice := t.slices[0]
	var sample [][]byte
	err := slice.Scan(ctx, "", "", false, func(entry recordlog.Entry) bool {
		sample = append(sample, entry.Clone().Data)
		return len(sample) < sampled
	})
	offer := cmp.Or(slice.Query.Aggregations, &connector.Aggregations{})
	meaning := slice.Meaning
	times, parties := slices.Concat(offer.GroupByTime, meaning.Time), slices.Concat(offer.GroupBy, meaning.Party)
	if meaning.Kind == connector.KindTransaction {
		parties = append(parties, meaning.Title...)
	}
	t.ByTime, t.By = cmp.Or(times...), cmp.Or(parties...)
	// A table declares these fields for the rows that are payments, and any stream may leave them undeclared.
	held := func(field string) bool {
		return slices.ContainsFunc(sample, func(data []byte) bool { return jsonfield.Get(data, field).Exists() })
	}
	if len(sample) > 0 && (t.ByTime == "" || meaning.Kind == connector.KindRow && !held(t.ByTime)) {
		t.ByTime = firstDate(sample[0])
	}
	if t.By != "" && !held(t.By) && (meaning.Kind == connector.KindRow || offer.GroupBy == nil) {
		t.By = ""
	}
	return err
}

// firstDate names the first of a record's fields that holds a date.
func firstDate(data []byte) (name string) {
	eachLeaf(data, func(path, _ string, value gjson.Result) bool {
		if figures.IsDate(value.Str) {
			name = path
		}
		return name == ""
	})
	return name
}

// check refuses a field that no record has, which is most likely misspelt.
func (t *statistician) check(field, param string) error {
	declared := slices.ContainsFunc(t.slices, func(slice *grants.Slice) bool {
		return slices.Contains(slice.Fields(), field) && !slices.Contains(reads.FieldTypes(slice.Property(field)), "object")
	})
	if field == "" || t.records == 0 || t.seen[field] || declared {
		return nil
	}
	stream := cmp.Or(t.shared(func(slice *grants.Slice) string { return slice.Name }), "these connections")
	return api.Invalid(param, "No record of %s has a value in %.40q. The first has %s.", stream, field, cmp.Or(reads.Listed(t.sample, "and"), "no fields"))
}
