package ical

import (
	"cmp"
	"strconv"
	"strings"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/textfile"
)

type event struct {
	ID             string              `json:"id"`
	UID            string              `json:"uid,omitempty"`
	RecurrenceID   string              `json:"recurrence_id,omitempty"`
	Summary        string              `json:"summary"`
	Start          string              `json:"start,omitempty"`
	End            string              `json:"end,omitempty"`
	AllDay         bool                `json:"all_day"`
	StartLocal     string              `json:"start_local,omitempty"`
	EndLocal       string              `json:"end_local,omitempty"`
	TimeZone       string              `json:"time_zone,omitempty"`
	RecurrenceZone string              `json:"recurrence_zone,omitempty"`
	Location       string              `json:"location,omitempty"`
	Description    string              `json:"description,omitempty"`
	Status         string              `json:"status,omitempty"`
	URL            string              `json:"url,omitempty"`
	Categories     []string            `json:"categories,omitempty"`
	Organizer      person              `json:"organizer,omitzero"`
	Attendees      []person            `json:"attendees,omitempty"`
	RRule          string              `json:"rrule,omitempty"`
	RDates         []string            `json:"rdates,omitempty"`
	ExDates        []string            `json:"exdates,omitempty"`
	Alarms         []string            `json:"alarms,omitempty"`
	Sequence       int                 `json:"sequence,omitempty"`
	CreatedAt      string              `json:"created_at,omitempty"`
	UpdatedAt      string              `json:"updated_at,omitempty"`
	Calendar       string              `json:"calendar,omitempty"`
	Other          []contentline.Other `json:"other,omitempty"`
}

type person struct {
	Name   string `json:"name,omitempty"`
	Email  string `json:"email,omitempty"`
	Role   string `json:"role,omitempty"`
	Status string `json:"status,omitempty"`
}

// eventReader builds the records of one calendar.
type eventReader struct {
	*calendar
	zones *zoneFinder
	// fallback is the timezone setting.
	fallback string
	notify   textfile.Notify
	// warned holds the zone names that the owner has been told about.
	warned map[string]bool
}

func (r eventReader) read(c *contentline.Component) event {
	e := event{Calendar: r.name}
	seen := map[string]bool{}
	for _, p := range c.Properties {
		if p.Value == "" {
			continue
		}
		if seen[p.Name] && (p.Name == "DTSTART" || p.Name == "DTEND") {
			r.notify(p.Line, "repeated_time", "the event has a second %s; the first was used", p.Name)
		}
		if p.IsBinary() || !r.addListed(&e, p) && (seen[p.Name] || !r.setSingle(&e, p)) {
			for _, other := range p.Other(r.notify) {
				if p.Name == "X-ALT-DESC" {
					other.Value = readable(other.Value)
				}
				e.Other = append(e.Other, other)
			}
		}
		seen[p.Name] = true
	}
	r.setTimes(&e, c)
	for _, child := range c.Children {
		if child.Name == "VALARM" {
			e.Alarms = append(e.Alarms, child.Get("TRIGGER").Text())
		} else {
			r.notify(child.Line, "not_an_event", "left out a %s inside an event", textfile.Excerpt(child.Name))
		}
	}
	return e
}

// addListed takes a property that an event may have many of.
func (r eventReader) addListed(e *event, p contentline.Property) bool {
	switch p.Name {
	case "ATTENDEE":
		e.Attendees = append(e.Attendees, personOf(p))
	case "CATEGORIES":
		e.Categories = append(e.Categories, p.List()...)
	case "RDATE":
		e.RDates = append(e.RDates, r.dates(p)...)
	case "EXDATE":
		e.ExDates = append(e.ExDates, r.dates(p)...)
	default:
		return false
	}
	return true
}

// setSingle takes a property that has one field, if it can be read.
func (r eventReader) setSingle(e *event, p contentline.Property) bool {
	switch text := p.Text(); p.Name {
	case "UID":
		e.UID = text
	case "SUMMARY":
		e.Summary = text
	case "LOCATION":
		e.Location = text
	case "DESCRIPTION":
		e.Description = readable(text)
	case "STATUS":
		e.Status = strings.ToLower(text)
	case "URL":
		e.URL = text
	case "RRULE":
		e.RRule = text
	case "ORGANIZER":
		e.Organizer = personOf(p)
	case "RECURRENCE-ID":
		e.RecurrenceID = cmp.Or(r.dates(p)...)
	case "SEQUENCE":
		var err error
		e.Sequence, err = strconv.Atoi(text)
		return err == nil
	case "CREATED":
		e.CreatedAt = utcOnly(text)
		return e.CreatedAt != ""
	case "LAST-MODIFIED":
		e.UpdatedAt = utcOnly(text)
		return e.UpdatedAt != ""
	default:
		return p.Name == "DTSTART" || p.Name == "DTEND" || p.Name == "DURATION"
	}
	return true
}

func utcOnly(text string) string {
	if m, err := parseMoment(text); err == nil && m.zone != nil {
		return m.String()
	}
	return ""
}

func personOf(p contentline.Property) person {
	email := p.Text()
	if scheme, address, _ := strings.Cut(email, ":"); strings.EqualFold(scheme, "mailto") {
		email = address
	}
	return person{p.Param("CN"), cmp.Or(p.Param("EMAIL"), email), strings.ToLower(p.Param("ROLE")), strings.ToLower(p.Param("PARTSTAT"))}
}

// setTimes gives an event without an end the one that RFC 5545 implies.
func (r eventReader) setTimes(e *event, c *contentline.Component) {
	unreadable := func(p contentline.Property, err error) {
		r.notify(p.Line, "unreadable_time", "%s: %v, so the event was kept without it", p.Name, err)
		e.Other = append(e.Other, p.Other(r.notify)...)
	}
	from, until, length := c.Get("DTSTART"), c.Get("DTEND"), c.Get("DURATION")
	start, tzid, err := r.moment(from.Text(), from)
	if err == nil {
		e.Start, e.StartLocal, e.AllDay, e.TimeZone = start.String(), start.local(), start.isDate, tzid
		if e.RRule != "" && tzid != "" && start.zone != nil {
			e.RecurrenceZone = r.zones.equivalent(start, tzid)
		}
	} else if from.Value != "" {
		unreadable(from, err)
	}
	end := start
	switch {
	case until.Value != "":
		if until.Param("TZID") == "" && from.Param("TZID") != "" {
			until.Params = append([]contentline.Param{{Name: "TZID", Value: from.Param("TZID")}}, until.Params...)
		}
		end, _, err = r.moment(until.Text(), until)
	case err != nil:
		return
	case length.Value != "":
		until = length
		end, err = start.add(length.Text())
	case start.isDate && start.wall.Year() < 9999:
		end.wall = start.wall.AddDate(0, 0, 1)
	}
	if err != nil {
		unreadable(until, err)
		return
	}
	e.End, e.EndLocal = end.String(), end.local()
}

// dates reads a list of dates, times or periods. What it cannot read stays as written.
func (r eventReader) dates(p contentline.Property) []string {
	items := p.List()
	for i, item := range items {
		ends := strings.Split(item, "/")
		for j, text := range ends {
			if m, _, err := r.moment(text, p); err == nil {
				ends[j] = m.exact()
			}
		}
		items[i] = strings.Join(ends, "/")
	}
	return items
}

// moment reads one of p's values, and returns the name of the zone it is in.
func (r eventReader) moment(text string, p contentline.Property) (moment, string, error) {
	m, err := parseMoment(text)
	if err == nil && strings.EqualFold(p.Param("VALUE"), "DATE") {
		m.isDate, m.zone = true, nil
	}
	if err != nil || m.isDate || m.zone != nil {
		return m, "", err
	}
	name := cmp.Or(zoneName(p.Param("TZID")), r.fallback, r.floating)
	if m.zone = r.zones.find(name, r.calendar); m.zone != nil {
		return m, name, nil
	}
	problem, outcome := "times without a zone", "keep only their date in start and end; --set timezone=AREA/CITY places them"
	if name != "" {
		problem = "times in the unknown zone " + textfile.Excerpt(name)
	}
	if r.fallback != "" {
		m.zone, outcome = r.zones.find(r.fallback, r.calendar), "were read as "+r.fallback
	}
	if !r.warned[name] {
		r.warned[name] = true
		r.notify(p.Line, "unknown_time_zone", "%s %s", problem, outcome)
	}
	return m, name, nil
}

// zoneName evens out how writers quote a TZID, which differs between the
// property that defines it and the parameter that refers to it.
func zoneName(tzid string) string {
	return strings.Trim(strings.ReplaceAll(tzid, `\`, ""), `" `)
}
