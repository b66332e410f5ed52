package layout

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/lazyre"
)

func (r *reader) event() {
	repeats, status := Repeats(r.peek), r.take("status").Str
	r.when(r.unread["rrule"].Str != "")
	r.add("rrule", "Repeats", repeats)
	r.list("rdates", "Also on", func(period gjson.Result) string {
		start, _, _ := strings.Cut(period.Str, "/")
		return r.timeOr(start)
	})
	r.list("exdates", "Except", func(day gjson.Result) string { return r.timeOr(day.Str) })
	r.show("recurrence_id", "In place of")
	r.show("location", "Where")
	if !r.page.Cancelled && !strings.EqualFold(status, "confirmed") {
		r.add("status", "Status", capitalise(status))
	}
	r.list("organizer", "Organiser", person)
	r.list("attendees", "Invited", person)
	r.list("alarms", "Reminder", func(trigger gjson.Result) string { return reminder(trigger.Str) })
	r.others()
	for _, field := range []string{"uid", "sequence", "rrule", "recurrence_zone", "all_day"} {
		r.take(field)
	}
}

// when lists the event's time on the reader's clock, and on its own where that differs.
func (r *reader) when(series bool) {
	start, end := r.unread["start"].Str, r.unread["end"].Str
	label := "When"
	if series {
		label = "First"
	}
	own := clockSpan(parseIn(wallLayout, r.unread["start_local"].Str, time.UTC), parseIn(wallLayout, r.unread["end_local"].Str, time.UTC))
	zoneName := r.unread["time_zone"].Str
	instant, day := parseIn(time.RFC3339, start, r.zone), parseIn(time.DateOnly, start, time.UTC)
	switch allDay := r.unread["all_day"]; {
	case !instant.IsZero():
		last := parseIn(time.RFC3339, end, r.zone)
		local, zone := clockSpan(instant, last), instant.Format("MST")
		if last.After(instant) && last.Format("MST") != zone {
			zone += "/" + last.Format("MST") // the clocks changed meanwhile
		}
		r.add("start", label, local+" "+zone)
		if own != "" && own != local && zoneName != "" && zoneName != "UTC" {
			r.add("start_local", "In its zone", noted(own, zoneName))
		}
	case day.IsZero():
		return
	case own != "" && !allDay.Bool():
		r.add("start", label, noted(own, cmp.Or(zoneName, "no time zone")))
	default:
		r.add("start", label, daySpan(day, parseIn(time.DateOnly, end, time.UTC)))
	}
	for _, field := range []string{"start", "end", "start_local", "end_local", "time_zone"} {
		r.take(field)
	}
}

// parseIn returns the zero time for text of another form.
func parseIn(layout, text string, zone *time.Location) time.Time {
	at, err := time.Parse(layout, text)
	if err != nil {
		return time.Time{}
	}
	return at.In(zone)
}

func clockSpan(start, end time.Time) string {
	switch {
	case start.IsZero():
		return ""
	case !end.After(start):
		return start.Format(timeLayout)
	case end.Format(time.DateOnly) == start.Format(time.DateOnly):
		return start.Format(timeLayout) + " to " + end.Format(clockLayout)
	}
	return start.Format(timeLayout) + " to " + end.Format(timeLayout)
}

// daySpan names the last day of an event, where a calendar stores the day after.
func daySpan(first, after time.Time) string {
	if last := after.AddDate(0, 0, -1); last.After(first) {
		return first.Format(dayLayout) + " to " + last.Format(dayLayout) + ", all day"
	}
	return first.Format(dayLayout) + ", all day"
}

func person(party gjson.Result) string {
	name, email := party.Get("name").Str, party.Get("email").Str
	who := cmp.Or(name, email)
	if name != "" && email != "" && name != email {
		who += " <" + email + ">"
	}
	status := strings.ToLower(party.Get("status").Str)
	role := map[string]string{"opt-participant": "optional", "chair": "chair"}[strings.ToLower(party.Get("role").Str)]
	return noted(who, strings.Replace(status, "needs-action", "no answer", 1), role)
}

var durationPattern = lazyre.New(`^([+-]?)P(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$`)

// reminder puts a trigger such as -PT15M in words, or returns "".
func reminder(trigger string) string {
	match := durationPattern().FindStringSubmatch(trigger)
	if match == nil {
		return ""
	}
	var amounts []string
	for i, unit := range []string{"week", "day", "hour", "minute", "second"} {
		if n, _ := strconv.Atoi(match[2+i]); n > 0 {
			amounts = append(amounts, counted(n, unit))
		}
	}
	switch {
	case amounts == nil:
		return "On time"
	case match[1] == "-":
		return strings.Join(amounts, " ") + " before"
	}
	return strings.Join(amounts, " ") + " after"
}

func counted(n int, unit string) string {
	if n == 1 {
		return "1 " + unit
	}
	return strconv.Itoa(n) + " " + unit + "s"
}
