package ical

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// yearlyRule is the part of RRULE that time zones use. It is asked about one
// year at a time, where a general library would step through every year since
// the 1601 that Outlook starts its rules in.
type yearlyRule struct {
	start, until      time.Time
	months, monthDays []int
	weekdays          []weekday
	// position picks one of the year's matching days, from the end if negative.
	position int
	byYear   map[int][]time.Time
}

// weekday is "SU" or, with nth, "2SU" or "-1SU".
type weekday struct {
	day time.Weekday
	nth int
}

func parseYearlyRule(text string, start time.Time, offset int) (*yearlyRule, error) {
	r := &yearlyRule{start: start, until: time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC), byYear: map[int][]time.Time{}}
	unsupported := fmt.Errorf("the rule %.80q is not one that time zones use", text)
	if len(text) > 500 {
		return nil, unsupported
	}
	for part := range strings.SplitSeq(strings.ToUpper(strings.ReplaceAll(text, " ", "")), ";") {
		if name, value, _ := strings.Cut(part, "="); !r.set(name, value, offset) {
			return nil, unsupported
		}
	}
	if len(r.months) == 0 && len(r.weekdays)+len(r.monthDays) > 0 {
		return nil, unsupported
	}
	if len(r.months) == 0 {
		r.months = []int{int(start.Month())}
	}
	if len(r.weekdays)+len(r.monthDays) == 0 {
		r.monthDays = []int{start.Day()}
	}
	return r, nil
}

func (r *yearlyRule) set(name, value string, offset int) bool {
	numbers, numeric := parseNumbers(value)
	switch name {
	case "", "WKST":
		return true
	case "FREQ":
		return value == "YEARLY"
	case "INTERVAL":
		return value == "1"
	case "BYHOUR":
		return numeric && numbers[0] == r.start.Hour()
	case "BYMINUTE":
		return numeric && numbers[0] == r.start.Minute()
	case "BYSECOND":
		return numeric && numbers[0] == r.start.Second()
	case "BYMONTH":
		r.months = numbers
		return numeric && slices.Min(numbers) >= 1 && slices.Max(numbers) <= 12
	case "BYMONTHDAY":
		r.monthDays = numbers
		return numeric
	case "BYSETPOS":
		r.position = numbers[0]
		return numeric && len(numbers) == 1
	case "BYDAY":
		return r.setWeekdays(value)
	case "COUNT": // clocks change once a year for each rule
		r.until = time.Date(r.start.Year()+min(numbers[0], 8000), 1, 1, 0, 0, -1, 0, time.UTC)
		return numeric && numbers[0] > 0
	case "UNTIL":
		until, err := parseWall(value, offset)
		r.until = until
		if !strings.Contains(value, "T") {
			r.until = until.Add(24*time.Hour - time.Second)
		}
		return err == nil
	}
	return false
}

// parseNumbers returns at least one number, even when it reports false.
func parseNumbers(list string) (numbers []int, ok bool) {
	for item := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(item)
		numbers = append(numbers, n)
		if err != nil {
			return numbers, false
		}
	}
	return numbers, true
}

func (r *yearlyRule) setWeekdays(list string) bool {
	for item := range strings.SplitSeq(list, ",") {
		ordinal, name := item[:max(len(item)-2, 0)], item[max(len(item)-2, 0):]
		day := slices.Index([]string{"SU", "MO", "TU", "WE", "TH", "FR", "SA"}, name)
		nth, err := strconv.Atoi(ordinal)
		if day < 0 || err != nil && ordinal != "" {
			return false
		}
		r.weekdays = append(r.weekdays, weekday{time.Weekday(day), nth})
	}
	return true
}

// latest returns the last time the rule applied at or before wall.
func (r *yearlyRule) latest(wall time.Time) (time.Time, bool) {
	if wall.After(r.until) {
		wall = r.until
	}
	for year := wall.Year(); year >= max(r.start.Year(), wall.Year()-lookBack); year-- {
		for _, onset := range slices.Backward(r.inYear(year)) {
			if !onset.After(wall) {
				return onset, !onset.Before(r.start)
			}
		}
	}
	return time.Time{}, false
}

func (r *yearlyRule) inYear(year int) []time.Time {
	if onsets, ok := r.byYear[year]; ok {
		return onsets
	}
	var onsets []time.Time
	for month := time.January; month <= time.December; month++ {
		if !slices.Contains(r.months, int(month)) {
			continue
		}
		days := time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
		for day := 1; day <= days; day++ {
			if t := time.Date(year, month, day, r.start.Hour(), r.start.Minute(), r.start.Second(), 0, time.UTC); r.matches(t, days) {
				onsets = append(onsets, t)
			}
		}
	}
	switch n := len(onsets); {
	case r.position > n || r.position < -n:
		onsets = nil
	case r.position > 0:
		onsets = onsets[r.position-1 : r.position]
	case r.position < 0:
		onsets = onsets[n+r.position:][:1]
	}
	r.byYear[year] = onsets
	return onsets
}

func (r *yearlyRule) matches(t time.Time, daysInMonth int) bool {
	day, fromEnd := t.Day(), t.Day()-daysInMonth-1
	if len(r.monthDays) > 0 && !slices.Contains(r.monthDays, day) && !slices.Contains(r.monthDays, fromEnd) {
		return false
	}
	return len(r.weekdays) == 0 || slices.ContainsFunc(r.weekdays, func(w weekday) bool {
		return w.day == t.Weekday() && (w.nth == 0 || w.nth == (day+6)/7 || w.nth == (fromEnd-6)/7)
	})
}
