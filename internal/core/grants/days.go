package grants

import (
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/pkg/api"
)

// Period is a range of time, and the days of the calendar that it stands for.
type Period struct {
	api.TimeRange
	// days has its ends at midnight in UTC, as a date is read. If it is zero, it is the same as TimeRange.
	days api.TimeRange
}

// PeriodOf takes in the days that begin within a range, on the clocks of whoever wrote it.
func PeriodOf(r api.TimeRange) Period {
	days := api.TimeRange{Since: firstDayFrom(r.Since), Until: firstDayFrom(r.Until)}
	if sameRange(days, r) {
		return Period{TimeRange: r}
	}
	return Period{r, days}
}

// Holds reports whether a record's date or time is in the period.
func (p Period) Holds(value gjson.Result) bool {
	at, known := Instant(value)
	if len(value.Str) == len(time.DateOnly) && p.days != (api.TimeRange{}) {
		return known && p.days.Holds(at)
	}
	return known && p.TimeRange.Holds(at)
}

// span returns a range that holds the instants of all that the period holds.
func (p Period) span() api.TimeRange {
	span := p.TimeRange
	if p.days.Since != nil && p.days.Since.Before(*span.Since) {
		span.Since = p.days.Since
	}
	if p.days.Until != nil && p.days.Until.After(*span.Until) {
		span.Until = p.days.Until
	}
	return span
}

// firstDayFrom returns the first day that does not begin before t. An offset says
// whose day is meant, and so does midnight in UTC. Any other time in UTC only names
// an instant, and is put on the owner's clocks.
func firstDayFrom(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	at := *t
	_, offset := at.Zone()
	_, ownOffset := at.Local().Zone()
	if offset == ownOffset || offset == 0 && !at.Equal(at.Truncate(24*time.Hour)) {
		at = at.Local()
	}
	day := time.Date(at.Year(), at.Month(), at.Day(), 0, 0, 0, 0, time.UTC)
	// The last day has no next that could be stored.
	if wallclock.Place(day, at.Location()).Before(at) && day.AddDate(0, 0, 1).Year() <= 9999 {
		day = day.AddDate(0, 0, 1)
	}
	return &day
}

func sameRange(a, b api.TimeRange) bool {
	same := func(a, b *time.Time) bool { return a == b || a != nil && b != nil && a.Equal(*b) }
	return same(a.Since, b.Since) && same(a.Until, b.Until)
}

// period is the limit of a grant that has one.
func (s Stream) period() Period { return Period{s.terms.Time.TimeRange, s.terms.Days} }
