package querylang

import (
	"strconv"
	"strings"
	"time"

	"pdpp/internal/base/wallclock"
)

// readPeriod reads a day, a month or a year, which begins at midnight in zone, or an instant.
func readPeriod(text string, zone *time.Location) (from, to time.Time, ok bool) {
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return at, at.Add(time.Nanosecond), true
	}
	for _, form := range []struct {
		layout       string
		months, days int
	}{{"2006-1-2", 0, 1}, {"2006/1/2", 0, 1}, {"2006-1", 1, 0}, {"2006/1", 1, 0}, {"2006", 12, 0}} {
		if day, err := time.Parse(form.layout, text); err == nil {
			return wallclock.Place(day, zone), wallclock.Place(day.AddDate(0, form.months, form.days), zone), true
		}
	}
	return from, to, false
}

// countBack returns the time that lies an age such as 30d, 6m or 7y before now.
func countBack(now time.Time, age string) (_ time.Time, ok bool) {
	unit := strings.TrimLeft(age, "0123456789")
	count, err := strconv.Atoi(strings.TrimSuffix(age, unit))
	if err != nil || count > 99_999 {
		return now, false
	}
	switch strings.ToLower(unit) {
	case "h":
		return now.Add(-time.Duration(count) * time.Hour), true
	case "d":
		return now.AddDate(0, 0, -count), true
	case "w":
		return now.AddDate(0, 0, -7*count), true
	case "m":
		return monthsBack(now, count), true
	case "y":
		return monthsBack(now, 12*count), true
	}
	return now, false
}

// monthsBack stops at the end of a shorter month, where AddDate would run into the next.
func monthsBack(now time.Time, months int) time.Time {
	then := now.AddDate(0, -months, 0)
	if then.Day() != now.Day() {
		return then.AddDate(0, 0, -then.Day())
	}
	return then
}
