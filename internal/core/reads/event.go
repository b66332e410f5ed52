package reads

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/recurrence"
	"pdpp/internal/base/wallclock"
	"pdpp/pkg/api"
)

const wallLayout = "2006-01-02T15:04:05"

// event is what a calendar's record says about when it takes place.
type event struct {
	key            string
	UID            string   `json:"uid"`
	RecurrenceID   string   `json:"recurrence_id"`
	Summary        string   `json:"summary"`
	Location       string   `json:"location"`
	Status         string   `json:"status"`
	Start          string   `json:"start"`
	End            string   `json:"end"`
	AllDay         bool     `json:"all_day"`
	StartLocal     string   `json:"start_local"`
	TimeZone       string   `json:"time_zone"`
	RecurrenceZone string   `json:"recurrence_zone"`
	RRule          string   `json:"rrule"`
	RDates         []string `json:"rdates"`
	ExDates        []string `json:"exdates"`
}

// parseMoment holds a date, or a time without a zone, as if it were UTC.
func parseMoment(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, time.DateOnly, wallLayout} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

func (e event) isDate() bool { return len(e.Start) == len(time.DateOnly) }

// first returns the start, in the zone whose clocks a series follows.
func (e event) first() (time.Time, bool) {
	start, known := parseMoment(e.Start)
	wall, hasWall := parseMoment(e.StartLocal)
	switch {
	case !known || !hasWall || e.RRule == "" && !e.isDate():
		return start, known
	case e.isDate():
		return wall, true
	}
	name := cmp.Or(e.RecurrenceZone, e.TimeZone)
	if zone, err := time.LoadLocation(name); err == nil && wallclock.Place(wall, zone).Equal(start) {
		return start.In(zone), true
	}
	return start.In(time.FixedZone(name, int(wall.Sub(start).Seconds()))), true
}

// starts returns at least the first limit in [since, until). With an error it has those that need no rule.
func (e event) starts(first, since, until time.Time, moved []string, limit int) (starts []time.Time, err error) {
	removed := map[string]bool{}
	for _, text := range slices.Concat(e.ExDates, moved) {
		removed[text] = true
		// Some programs name a removed day by its midnight, in whatever zone.
		if at, ok := parseMoment(text); ok && e.AllDay {
			removed[at.Add(12*time.Hour-time.Second).Format(time.DateOnly)] = true
		}
	}
	if e.RRule != "" {
		starts, err = recurrence.Starts(e.RRule, first, since, until, limit+len(removed))
	}
	starts = append(starts, first)
	for _, period := range e.RDates {
		text, _, _ := strings.Cut(period, "/")
		if at, ok := parseMoment(text); ok && len(text) == len(time.DateOnly) {
			starts = append(starts, time.Date(at.Year(), at.Month(), at.Day(), first.Hour(), first.Minute(), first.Second(), 0, first.Location()))
		} else if ok {
			starts = append(starts, at.In(first.Location()))
		}
	}
	starts = slices.DeleteFunc(starts, func(at time.Time) bool {
		return at.Before(since) || !at.Before(until) ||
			len(removed) > 0 && (removed[at.UTC().Format(time.RFC3339)] || removed[at.Format(wallLayout)] || removed[at.Format(time.DateOnly)])
	})
	slices.SortFunc(starts, time.Time.Compare)
	return slices.CompactFunc(starts, time.Time.Equal), err
}

func (e event) occurrence(first, start time.Time) api.Occurrence {
	layout := time.RFC3339
	if e.isDate() {
		layout, first, start = time.DateOnly, first.Truncate(24*time.Hour), start.Truncate(24*time.Hour)
	}
	o := api.Occurrence{
		Object: "occurrence", Start: start.UTC().Format(layout), AllDay: e.AllDay, Summary: e.Summary, Location: e.Location,
		Recurring: e.RRule != "" || len(e.RDates) > 0 || e.RecurrenceID != "", RecordID: e.key,
	}
	if end, ok := parseMoment(e.End); ok {
		o.End = start.Add(end.Sub(first)).UTC().Format(layout)
	}
	return o
}

// Series returns a test of whether a repeating event starts in [since, until),
// or nil if the record is not a series. Days without a time begin in zone.
func Series(data []byte, zone *time.Location) func(since, until time.Time) (bool, error) {
	var e event
	if !bytes.Contains(data, []byte(`"rrule"`)) && !bytes.Contains(data, []byte(`"rdates"`)) || json.Unmarshal(data, &e) != nil {
		return nil
	}
	first, known := e.first()
	if !known || e.RecurrenceID != "" || e.RRule == "" && len(e.RDates) == 0 {
		return nil
	}
	return func(since, until time.Time) (bool, error) {
		if e.isDate() {
			since, until = since.Add(offsetOf(since.In(zone))), until.Add(offsetOf(until.In(zone)))
		}
		starts, err := e.starts(first, since, until, nil, 1)
		return len(starts) > 0, err
	}
}
