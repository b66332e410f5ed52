package stats

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/pkg/api"
)

// groupKey is a scalar, however it was escaped. The zero key is null.
type groupKey struct {
	kind gjson.Type
	text string
}

func keyOf(value gjson.Result) groupKey {
	switch {
	case value.Type == gjson.Null || value.Type == gjson.JSON:
		return groupKey{}
	case value.Type == gjson.String:
		return groupKey{gjson.String, value.Str}
	case value.Type == gjson.Number && strings.Contains(value.Raw, ".") && !strings.ContainsAny(value.Raw, "eE"):
		return groupKey{gjson.Number, strings.TrimSuffix(strings.TrimRight(value.Raw, "0"), ".")}
	}
	return groupKey{value.Type, value.Raw}
}

func (k groupKey) json() json.RawMessage {
	if k.kind == gjson.String {
		return reads.Encoded(k.text)
	}
	return json.RawMessage(cmp.Or(k.text, "null"))
}

// compare puts null last, and numbers in their own order.
func (k groupKey) compare(other groupKey) int {
	if k.kind != other.kind {
		return cmp.Compare(other.kind, k.kind)
	}
	var a, b float64
	if k.kind == gjson.Number {
		a, _ = strconv.ParseFloat(k.text, 64)
		b, _ = strconv.ParseFloat(other.text, 64)
	}
	return cmp.Or(cmp.Compare(a, b), strings.Compare(k.text, other.text))
}

type group struct {
	key   groupKey
	count int64
	sums  money.Sums
	// parts divides a period by the values of a field.
	parts groups
}

func (g *group) absorb(other *group) {
	g.count += other.count
	for currency, total := range other.sums {
		g.sums.Add(currency, total)
	}
	for key, part := range other.parts.byKey {
		g.parts.at(key).absorb(part)
	}
}

// groups gathers records by key, in bounded memory.
type groups struct {
	byKey map[groupKey]*group
	bytes int
}

const (
	maxGroupBytes = 64 << 20
	groupOverhead = 128
)

// at returns the group with that key. Once there are too many, what is added to it is lost, and check fails.
func (g *groups) at(key groupKey) *group {
	found := g.byKey[key]
	if found != nil {
		return found
	}
	if g.bytes += len(key.text) + groupOverhead; g.bytes > maxGroupBytes {
		return &group{}
	}
	if g.byKey == nil {
		g.byKey = map[groupKey]*group{}
	}
	key.text = strings.Clone(key.text) // it may be part of a far larger record
	g.byKey[key] = &group{key: key}
	return g.byKey[key]
}

// partOf returns a period's group with that key, which takes up g's room.
func (g *groups) partOf(period *group, key groupKey) *group {
	if period.parts.byKey[key] == nil {
		g.bytes += len(key.text) + groupOverhead
		if g.bytes > maxGroupBytes {
			return &group{}
		}
	}
	return period.parts.at(key)
}

func (g *groups) check(field string) error {
	if g.bytes > maxGroupBytes {
		return api.Errorf(api.CodeTooLarge, "The different values of %.40q take more than %d MiB.", field, maxGroupBytes>>20).Next("Choose a field with fewer values.")
	}
	return nil
}

func inKeyOrder(a, b *group) int { return a.key.compare(b.key) }

func largestFirst(a, b *group) int {
	if a.sums != nil || b.sums != nil {
		if bySum := cmp.Compare(b.sums.Size(), a.sums.Size()); bySum != 0 {
			return bySum
		}
	}
	return cmp.Or(cmp.Compare(b.count, a.count), inKeyOrder(a, b))
}

func (g *groups) sorted(order func(a, b *group) int) []*group {
	return slices.SortedFunc(maps.Values(g.byKey), order)
}

func (g *group) describe() api.Group {
	return api.Group{Key: g.key.json(), Count: g.count, Sums: g.sums.List()}
}

// first returns the first groups in an order, and the totals of the others.
func (g *groups) first(limit int, order func(a, b *group) int) api.Breakdown {
	first := api.Breakdown{Groups: []api.Group{}}
	var others group
	for i, one := range g.sorted(order) {
		if i < limit {
			first.Groups = append(first.Groups, one.describe())
		} else {
			others.absorb(one)
		}
	}
	first.OtherCount, first.OtherSums = others.count, others.sums.List()
	return first
}

// granularity is a length of period.
type granularity string

var granularities = []string{"minute", "hour", "day", "week", "month", "quarter", "year"}

// start returns when the period that holds t begins on t's own clock, as if that were UTC.
func (g granularity) start(t time.Time) time.Time {
	year, month, day := t.Date()
	hour, minute := 0, 0
	switch g {
	case "minute":
		hour, minute = t.Hour(), t.Minute()
	case "hour":
		hour = t.Hour()
	case "week":
		day -= (int(t.Weekday()) + 6) % 7
	case "month":
		day = 1
	case "quarter":
		month, day = month-(month-1)%3, 1
	case "year":
		month, day = 1, 1
	}
	return time.Date(year, month, day, hour, minute, 0, 0, time.UTC)
}

func (g granularity) next(start time.Time) time.Time {
	switch g {
	case "minute":
		return start.Add(time.Minute)
	case "hour":
		return start.Add(time.Hour)
	case "day":
		return start.AddDate(0, 0, 1)
	case "week":
		return start.AddDate(0, 0, 7)
	case "month":
		return start.AddDate(0, 1, 0)
	case "quarter":
		return start.AddDate(0, 3, 0)
	}
	return start.AddDate(1, 0, 0)
}

func (g granularity) layout() string {
	if g == "minute" || g == "hour" {
		return "2006-01-02T15:04"
	}
	return time.DateOnly
}

// key names the period that holds t. Keys sort as periods do.
func (g granularity) key(t time.Time) groupKey {
	start := g.start(t)
	if start.Year() < 0 || start.Year() > 9999 {
		return groupKey{}
	}
	return groupKey{gjson.String, start.Format(g.layout())}
}
