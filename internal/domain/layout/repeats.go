package layout

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"
)

const longestRule = 500

// Repeats says in words how an event repeats, or returns "" if it does not.
// Its days are those of the event's own zone.
func Repeats(field func(name string) gjson.Result) string {
	rule := field("rrule").Str
	if rule == "" {
		if added := len(field("rdates").Array()); added > 0 {
			return "On " + counted(added, "more date")
		}
		return ""
	}
	if len(rule) > longestRule {
		return "By a rule that is too long to show"
	}
	start, wall := parseIn(time.RFC3339, field("start").Str, time.UTC), parseIn(wallLayout, field("start_local").Str, time.UTC)
	zone := time.UTC
	if !start.IsZero() && !wall.IsZero() {
		zone = time.FixedZone("", int(wall.Sub(start).Seconds()))
	}
	if name := cmp.Or(field("recurrence_zone").Str, field("time_zone").Str); name != "" {
		named, _ := time.LoadLocation(name) // the start's offset stands in for a zone that is unknown
		zone = cmp.Or(named, zone)
	}
	return cmp.Or(ruleInWords(rule, zone), "By the rule "+rule)
}

// ruleInWords returns "" unless it can say all that an RRULE does.
func ruleInWords(rule string, zone *time.Location) string {
	parts := map[string]string{}
	for part := range strings.SplitSeq(strings.ToUpper(strings.Join(strings.Fields(rule), "")), ";") {
		name, value, _ := strings.Cut(part, "=")
		if name != "" && name != "WKST" && !strings.HasPrefix(name, "X-") {
			parts[name] = value
		}
	}
	picked := parts["BYSETPOS"] != ""
	if picked && (parts["BYDAY"] == "" || parts["BYMONTHDAY"] != "") {
		return ""
	}
	dayLead, monthDayLead := " on ", " on "
	if picked {
		dayLead = " "
	}
	if parts["BYDAY"] != "" {
		monthDayLead = " if it is "
	}
	var sentence string
	for _, clause := range []struct {
		name, lead string
		say        func(value string) string
	}{
		{"FREQ", "Every ", func(value string) string { return everySo(value, cmp.Or(parts["INTERVAL"], "1")) }},
		{"BYSETPOS", " on the ", func(value string) string { return each(value, position) }},
		{"BYDAY", dayLead, func(value string) string { return weekdays(value, picked) }},
		{"BYMONTHDAY", monthDayLead, func(value string) string { return each(value, monthDay) }},
		{"BYMONTH", " in ", func(value string) string { return each(value, month) }},
		{"COUNT", ", ", times},
		{"UNTIL", ", until ", func(value string) string { return lastDay(value, zone) }},
	} {
		value, present := parts[clause.name]
		if !present && clause.name != "FREQ" {
			continue
		}
		words := clause.say(value)
		if words == "" {
			return ""
		}
		sentence += clause.lead + words
		delete(parts, clause.name)
	}
	delete(parts, "INTERVAL")
	if len(parts) > 0 {
		return ""
	}
	return sentence
}

func everySo(frequency, interval string) string {
	unit := map[string]string{"SECONDLY": "second", "MINUTELY": "minute", "HOURLY": "hour", "DAILY": "day", "WEEKLY": "week", "MONTHLY": "month", "YEARLY": "year"}[frequency]
	n, _ := strconv.Atoi(interval)
	if unit == "" || n < 1 {
		return ""
	}
	return strings.TrimPrefix(counted(n, unit), "1 ")
}

// each puts a list in words, or returns "" if one of its members cannot be.
func each(list string, say func(string) string) string {
	var words []string
	for member := range strings.SplitSeq(list, ",") {
		if say(member) == "" {
			return ""
		}
		words = append(words, say(member))
	}
	return english.WordSeries(words, "and")
}

// position reads a count from the start, or from the end if it is negative.
func position(text string) string {
	switch n, _ := strconv.Atoi(text); {
	case n > 0:
		return humanize.Ordinal(n)
	case n == -1:
		return "last"
	case n < -1:
		return humanize.Ordinal(-n) + " last"
	}
	return ""
}

// weekdays reads BYDAY. If a position picks among its days, they are one choice.
func weekdays(list string, picked bool) string {
	switch {
	case list == "MO,TU,WE,TH,FR" && picked:
		return "weekday"
	case list == "MO,TU,WE,TH,FR":
		return "weekdays"
	case picked && strings.Contains(list, ",") && each(list, weekday) != "":
		return "of " + each(list, weekday)
	}
	return each(list, weekday)
}

func weekday(text string) string {
	for day := time.Sunday; day <= time.Saturday; day++ {
		nth, found := strings.CutSuffix(text, strings.ToUpper(day.String()[:2]))
		if found && nth == "" {
			return day.String()
		}
		if found && position(nth) != "" {
			return "the " + position(nth) + " " + day.String()
		}
	}
	return ""
}

func monthDay(text string) string {
	switch {
	case position(text) == "":
		return ""
	case strings.HasPrefix(text, "-"):
		return "the " + position(text) + " day"
	}
	return "the " + position(text)
}

func month(text string) string {
	if n, _ := strconv.Atoi(text); 1 <= n && n <= 12 {
		return time.Month(n).String()
	}
	return ""
}

func times(text string) string {
	if n, _ := strconv.Atoi(text); n > 0 {
		return counted(n, "time")
	}
	return ""
}

func lastDay(text string, zone *time.Location) string {
	last := cmp.Or(parseIn("20060102T150405Z", text, zone), parseIn("20060102T150405", text, time.UTC), parseIn("20060102", text, time.UTC))
	if last.IsZero() {
		return ""
	}
	return last.Format("2 Jan 2006")
}
