package wallclock

import "time"

// In returns the time in zone at which its clocks show what those of t do.
func In(t time.Time, zone *time.Location) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, zone)
}

// Place puts a time on the clock, held as if it were UTC, into a zone. As RFC 5545
// has it, one that occurs twice is the first, and one that is skipped takes the
// offset from before the gap.
func Place(wall time.Time, zone *time.Location) time.Time {
	_, before := wall.Add(-24 * time.Hour).In(zone).Zone()
	early := wall.Add(-time.Duration(before) * time.Second).In(zone)
	if late := In(wall, zone); !In(early, time.UTC).Equal(wall) && In(late, time.UTC).Equal(wall) {
		return late
	}
	return early
}
