package stats

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// A group has a query only if that finds just its records. Names mean different
// fields in different streams, so this takes a single one.
func (t *statistician) givesQueries() bool { return t.Queries && len(t.slices) == 1 }

// narrowed joins conditions to the request's own query. It returns "" if a search would refuse that.
func (t *statistician) narrowed(conditions string) string {
	if t.Query != "" {
		conditions = "(" + t.Query + ") " + conditions
	}
	if _, err := querylang.Parse(conditions, t.periods.zone); err != nil {
		return ""
	}
	return conditions
}

// periodQuery returns the conditions that a record lies in a period, or "".
func (t *statistician) periodQuery(key groupKey, every granularity) string {
	start, err := time.Parse(time.DateOnly, key.text)
	if err != nil || !t.givesQueries() || t.written {
		return ""
	}
	stream, field := t.slices[0].Stream, t.ByTime
	from, to := key.text, every.next(start).Format(time.DateOnly)
	if isTimeOf(stream, field) {
		// after: would also find the series that began earlier, which count where they began.
		if stream.Meaning.Kind != connector.KindEvent {
			return "after:" + from + " before:" + to
		}
		field = stream.Meaning.Time[0]
	}
	return fmt.Sprintf("%[1]s:>=%[2]s %[1]s:<%[3]s", querylang.WriteField(field), from, to)
}

func (t *statistician) addValueQueries(shown []api.Group, all *groups, within string) {
	if !t.givesQueries() {
		return
	}
	declared := t.slices[0].Property(t.By).Exists()
	// A bare name could be any field of that name, at any depth.
	if !declared && !slices.Contains(t.sample, t.By) && !slices.Contains(t.sample, t.slices[0].Meaning.Columns+"."+t.By) {
		return
	}
	field := t.By
	if !declared && !slices.Contains(t.sample, field) {
		field = t.slices[0].Meaning.Columns + "." + field
	}
	alike := map[string]int{}
	for key := range all.byKey {
		alike[querylang.Likeness(key.text)]++
	}
	for i := range shown {
		key := keyOf(gjson.ParseBytes(shown[i].Key))
		if key.text != "" {
			verbatim := !declared || alike[querylang.Likeness(key.text)] > 1
			shown[i].Query = t.narrowed(strings.TrimSpace(within + " " + querylang.Equals(field, key.text, verbatim)))
		}
	}
}
