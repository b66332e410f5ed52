package ical

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/base/lazyre"
)

const wallLayout = "2006-01-02T15:04:05"

// moment is a date, or a time on the clocks of some zone.
type moment struct {
	wall   time.Time // held as if it were UTC
	isDate bool
	// zone is nil for a date, and for a time whose zone is unknown.
	zone zone
}

func parseMoment(text string) (moment, error) {
	text = strings.ToUpper(text)
	for _, layout := range []string{"20060102T150405", "20060102", "20060102T1504", wallLayout, time.DateOnly} {
		if wall, err := time.Parse(layout, text); err == nil {
			return moment{wall: wall, isDate: !strings.Contains(layout, "T")}, nil
		}
	}
	for _, layout := range []string{"20060102T150405Z0700", "20060102T1504Z0700", time.RFC3339} {
		if instant, err := time.Parse(layout, text); err == nil {
			return moment{wall: instant.UTC(), zone: location{time.UTC}}, nil
		}
	}
	return moment{}, fmt.Errorf("%.40q is not a date or time", text)
}

func (m moment) instant() time.Time { return instantOf(m.wall, m.zone) }

// String returns an instant in UTC or, if there is none to be had, the date.
func (m moment) String() string {
	if m.zone == nil {
		return m.wall.Format(time.DateOnly)
	}
	return m.instant().Format(time.RFC3339)
}

// exact is String, but keeps the time of day when the zone is unknown.
func (m moment) exact() string {
	if m.zone == nil && !m.isDate {
		return m.wall.Format(wallLayout)
	}
	return m.String()
}

// local returns the time on the zone's clocks, or "" for a date or UTC.
func (m moment) local() string {
	if m.isDate || m.zone == (location{time.UTC}) {
		return ""
	}
	return m.wall.Format(wallLayout)
}

var durationPattern = lazyre.New(`^([-+]?)P(?:(\d{1,5})W)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?)?$`)

// add applies a DURATION. Its days follow the calendar and its hours are
// elapsed time; the two differ when the clocks change.
func (m moment) add(duration string) (moment, error) {
	match := durationPattern().FindStringSubmatch(strings.ToUpper(duration))
	if match == nil {
		return m, fmt.Errorf("%.40q is not a duration", duration)
	}
	part := func(i int) int {
		n, _ := strconv.Atoi(match[1] + "0" + match[i])
		return n
	}
	m.wall = m.wall.AddDate(0, 0, part(2)*7+part(3))
	seconds := part(4)*3600 + part(5)*60 + part(6)
	if m.zone != nil && m.zone != (location{time.UTC}) {
		end := shift(m.instant(), seconds)
		offset := m.zone.offsetAt(end)
		m.wall, m.zone = shift(end, offset), location{time.FixedZone("", offset)}
	} else {
		m.wall = shift(m.wall, seconds)
	}
	if year := m.wall.Year(); year < 1 || year > 9999 {
		return m, fmt.Errorf("%.40q ends outside the years 1 to 9999", duration)
	}
	return m, nil
}
