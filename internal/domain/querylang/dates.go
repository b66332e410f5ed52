package querylang

import (
	"strconv"
	"strings"
	"time"
)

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
