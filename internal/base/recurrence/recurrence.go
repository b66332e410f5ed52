// Package recurrence lists the times at which a calendar's repeating event starts.
package recurrence

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/teambition/rrule-go"

	"pdpp/internal/base/wallclock"
)

const (
	maxRuleSize = 500
	maxInterval = 1000
	// maxSteps bounds the starts that are passed on the way to a range: 500 years of a daily event.
	maxSteps = 200_000
)

// Starts returns the first starts, up to limit, that an RRULE gives in
// [since, until). first is the series' own start in its zone, whose clocks it follows.
func Starts(rule string, first, since, until time.Time, limit int) (starts []time.Time, err error) {
	// The library indexes past its tables for some rules, such as a month's 50th Monday.
	defer func() {
		if recover() != nil {
			starts, err = nil, errors.New("it names a day that does not exist")
		}
	}()
	option, last, err := parse(rule, first.Location())
	if err != nil {
		return nil, err
	}
	if !last.IsZero() && last.Before(until) {
		until = last.Add(time.Second)
	}
	// The library seeks a day that never comes until the year 9999. Calendars
	// repeat every 400 years, so the search can be moved up against that end.
	years := max(9998-until.Year(), 0) / 400 * 400
	option.Dtstart, option.Until = wallclock.In(first, time.UTC).AddDate(years, 0, 0), until.AddDate(years, 0, 2)
	expansion, err := rrule.NewRRule(option)
	if err != nil {
		return nil, err
	}
	// The series' own start is an occurrence, and counts, even if the rule would not give it.
	next, start := expansion.Iterator(), first
	for steps := 1; start.Before(until) && len(starts) < limit; steps++ {
		if !start.Before(since) {
			starts = append(starts, start)
		}
		wall, more := next()
		if more && steps == 1 && wall.Equal(option.Dtstart) {
			wall, more = next()
		}
		if !more || steps == option.Count {
			break
		} else if steps > maxSteps {
			return nil, fmt.Errorf("it repeats more than %d times before that range", maxSteps)
		}
		start = wallclock.Place(wall.AddDate(-years, 0, 0), first.Location())
	}
	return starts, nil
}

// parse returns the rule without its UNTIL, and the last instant that this allows.
func parse(rule string, zone *time.Location) (option rrule.ROption, last time.Time, err error) {
	if len(rule) > maxRuleSize {
		return option, last, fmt.Errorf("it is longer than %d characters", maxRuleSize)
	}
	parts := slices.DeleteFunc(strings.Split(strings.ToUpper(strings.Join(strings.Fields(rule), "")), ";"), func(part string) bool {
		return part == "" || strings.HasPrefix(part, "X-") || part == "RSCALE=GREGORIAN" || part == "SKIP=OMIT"
	})
	parsed, err := rrule.StrToROptionInLocation(strings.Join(parts, ";"), zone)
	switch {
	case err != nil:
		return option, last, err
	case parsed.Freq > rrule.DAILY:
		return option, last, errors.New("it repeats by the hour, minute or second")
	case parsed.Interval > maxInterval || parsed.Count < 0 || len(parsed.Byeaster) > 0:
		return option, last, errors.New("its INTERVAL or COUNT is out of range")
	}
	last = parsed.Until
	if slices.ContainsFunc(parts, func(part string) bool { return strings.HasPrefix(part, "UNTIL=") && len(part) == len("UNTIL=20060102") }) {
		last = last.AddDate(0, 0, 1).Add(-time.Second)
	}
	return *parsed, last, nil
}
