package stats

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/domain/figures"
	"pdpp/pkg/api"
)

// The orders in which 03/04/2026 may be meant.
const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
)

const (
	// mostPeriods bounds a breakdown, and roomyPeriods one whose period is chosen for it.
	mostPeriods  = 10_000
	roomyPeriods = 48
)

// timeline groups records by time. It keeps a spreadsheet's dates as they are
// written until the end, since only all of them together show how to read them.
type timeline struct {
	zone *time.Location
	// every is "" if the span of time is to decide.
	every          granularity
	known, written groups
}

func (t *timeline) finest() granularity { return cmp.Or(t.every, "day") }

func (t *timeline) of(value gjson.Result) *group {
	if at, known := grants.InstantIn(value, t.zone); known {
		return t.known.at(t.finest().key(at.In(t.zone)))
	}
	if text := strings.TrimSpace(value.Str); text != "" {
		return t.written.at(groupKey{gjson.String, text[:min(len(text), figures.LongestDate)]})
	}
	return t.known.at(groupKey{})
}

func (t *timeline) check(field string) error {
	return cmp.Or(t.known.check(field), t.written.check(field))
}

func parseWritten(text, order string) (time.Time, bool) {
	date, err := figures.DateOrder(order).Parse(text)
	return date.Time, err == nil
}

// dateOrder returns the order in which more of the written dates can be read.
func (t *timeline) dateOrder(field string) (string, error) {
	lead, doubtful := 0, ""
	for key := range t.written.byKey {
		a, dayWorks := parseWritten(key.text, dayFirst)
		switch b, monthWorks := parseWritten(key.text, monthFirst); {
		case dayWorks && !monthWorks:
			lead++
		case monthWorks && !dayWorks:
			lead--
		case !a.Equal(b) && !strings.Contains(key.text, "."):
			doubtful = max(doubtful, key.text)
		}
	}
	if lead == 0 && doubtful != "" {
		return "", api.Invalid("date_order", "The dates in %.40s, such as %s, could be day or month first.", field, doubtful).Next("Give the date order: dmy or mdy.")
	}
	if lead < 0 {
		return monthFirst, nil
	}
	return dayFirst, nil
}

// breakdown returns every period from the first to the last, each as describe gives it, and how many records' dates could not be read.
func (t *timeline) breakdown(field, order string, describe func(*group, granularity) api.Group) (_ api.Breakdown, unread int64, err error) {
	if order == "" {
		if order, err = t.dateOrder(field); err != nil {
			return api.Breakdown{}, 0, err
		}
	}
	for key, g := range t.written.byKey {
		if at, ok := parseWritten(key.text, order); ok {
			t.known.at(t.finest().key(at)).absorb(g)
		} else {
			t.known.at(groupKey{}).absorb(g)
			unread += g.count
		}
	}
	var starts []time.Time
	var undated *group
	held := map[time.Time]*group{}
	for key, g := range t.known.byKey {
		if start, err := time.Parse(t.finest().layout(), key.text); err == nil {
			starts, held[start] = append(starts, start), g
		} else {
			undated = g
		}
	}
	every, all := t.span(starts)
	if len(all) > mostPeriods {
		return api.Breakdown{}, 0, api.Invalid("every", "The records span more than %d periods of a %s.", mostPeriods, every).Next("Choose a longer period.")
	}
	var periods groups
	for _, start := range all {
		periods.at(every.key(start))
	}
	for start, g := range held {
		periods.at(every.key(start)).absorb(g)
	}
	if undated != nil {
		periods.at(groupKey{}).absorb(undated)
	}
	list := []api.Group{}
	for _, period := range periods.sorted(inKeyOrder) {
		list = append(list, describe(period, every))
	}
	return api.Breakdown{GroupByTime: field, Granularity: string(every), Groups: list}, unread, nil
}

// span returns the length of period to use, and the periods that cover the times, up to one too many.
func (t *timeline) span(times []time.Time) (every granularity, starts []time.Time) {
	if len(times) == 0 {
		return t.finest(), nil
	}
	first, last := slices.MinFunc(times, time.Time.Compare), slices.MaxFunc(times, time.Time.Compare)
	choices := []granularity{"day", "month", "quarter", "year"}
	if t.every != "" {
		choices = []granularity{t.every}
	}
	for _, every = range choices {
		starts = starts[:0]
		for at := every.start(first); !at.After(last) && len(starts) <= mostPeriods; at = every.next(at) {
			starts = append(starts, at)
		}
		if len(starts) <= roomyPeriods {
			break
		}
	}
	return every, starts
}
