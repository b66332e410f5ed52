package exports

import (
	"cmp"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

const compactTime = "20060102T150405"

// rebuildEvent makes a calendar of one event from a record's fields.
func rebuildEvent(r record) []byte {
	var c contentLines
	c.WriteString(calendarHead("2.0"))
	c.text("X-WR-CALNAME", r.get("calendar").Str)
	c.raw("BEGIN", "VEVENT")
	c.text("UID", cmp.Or(r.get("uid").Str, r.Key))
	c.raw("DTSTAMP", r.EmittedAt.UTC().Format(compactTime+"Z"))
	// A series keeps its zone, since its times follow that zone's clocks.
	zone := cmp.Or(r.get("recurrence_zone").Str, r.get("time_zone").Str)
	for _, end := range [][2]string{{"DTSTART", "start"}, {"DTEND", "end"}} {
		value, local := r.get(end[1]).Str, r.get(end[1]+"_local").Str
		if !strings.Contains(value, "T") {
			value = cmp.Or(local, value)
		}
		c.moment(end[0], value, zone)
	}
	c.moment("RECURRENCE-ID", r.get("recurrence_id").Str, zone)
	c.raw("RRULE", r.get("rrule").Str)
	for _, list := range [][2]string{{"RDATE", "rdates"}, {"EXDATE", "exdates"}} {
		for _, value := range texts(r.get(list[1])) {
			c.moment(list[0], value, zone)
		}
	}
	c.text("SUMMARY", r.text(r.meaning().Title))
	c.text("DESCRIPTION", r.text(r.meaning().Text))
	c.text("LOCATION", r.get("location").Str)
	c.raw("STATUS", strings.ToUpper(r.get("status").Str))
	c.raw("URL", r.get("url").Str)
	c.list("CATEGORIES", ",", texts(r.get("categories"))...)
	c.person("ORGANIZER", r.get("organizer"))
	for _, attendee := range r.get("attendees").Array() {
		c.person("ATTENDEE", attendee)
	}
	c.raw("SEQUENCE", r.get("sequence").String())
	c.moment("CREATED", r.get("created_at").Str, "")
	c.moment("LAST-MODIFIED", r.get("updated_at").Str, "")
	c.others(r)
	for _, trigger := range texts(r.get("alarms")) {
		c.alarm(trigger)
	}
	c.raw("END", "VEVENT")
	c.raw("END", "VCALENDAR")
	return c.Bytes()
}

var compact = strings.NewReplacer("-", "", ":", "")

// moment adds a date, a time or a period. An instant is given in the zone, if programs know that by its name.
func (c *contentLines) moment(name, value, zone string) {
	instant, err := time.Parse(time.RFC3339, value)
	switch {
	case err == nil && isIANAZone(zone):
		location, _ := time.LoadLocation(zone)
		c.raw(name+parameter("TZID", zone), instant.In(location).Format(compactTime))
	case err == nil:
		c.raw(name, instant.UTC().Format(compactTime+"Z"))
	case strings.Contains(value, "/"):
		c.raw(name+";VALUE=PERIOD", compact.Replace(value))
	case strings.Contains(value, "T"):
		c.raw(name, compact.Replace(value))
	default:
		c.raw(name+";VALUE=DATE", compact.Replace(value))
	}
}

func isIANAZone(name string) bool {
	if !strings.Contains(name, "/") {
		return false
	}
	_, err := time.LoadLocation(name)
	return err == nil
}

func (c *contentLines) person(name string, person gjson.Result) {
	address := cmp.Or(person.Get("email").Str, person.Str)
	switch {
	case address == "" && person.Get("name").Str != "":
		address = "invalid:nomail"
	case address != "" && !strings.Contains(address, ":"):
		address = "mailto:" + address
	}
	name += parameter("CN", person.Get("name").Str) + parameter("ROLE", strings.ToUpper(person.Get("role").Str))
	c.raw(name+parameter("PARTSTAT", strings.ToUpper(person.Get("status").Str)), address)
}

func (c *contentLines) alarm(trigger string) {
	c.raw("BEGIN", "VALARM")
	c.raw("ACTION", "DISPLAY")
	c.raw("DESCRIPTION", "Reminder")
	if strings.Contains(trigger, "P") {
		c.raw("TRIGGER", trigger)
	} else {
		c.raw("TRIGGER;VALUE=DATE-TIME", trigger)
	}
	c.raw("END", "VALARM")
}
