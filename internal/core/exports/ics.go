package exports

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
)

// Many programs read only the first VCALENDAR of a file. So events are joined in one,
// unless that would change their times, as when two zones differ and have one name.

// event is an original taken apart. Its texts are lines as they came.
type event struct {
	// head is the calendar's first line and its own properties.
	head, body string
	zones      []zone
	version    string
	// floatingIn is the calendar's X-WR-TIMEZONE line, which counts if floats is set.
	floatingIn string
	floats     bool
}

// zone is a VTIMEZONE. name is its TZID line.
type zone struct{ name, text string }

// calendar is events that can share one VCALENDAR.
type calendar struct {
	// event is the first, with the zones and the floating times of all.
	event
	// mixed means that their heads differ.
	mixed bool
}

// join adds an event's zones, if it fits. An event that has been joined fits for good, and one that did not never will.
func (c *calendar) join(ev event) bool {
	if ev.version != c.version || ev.floats && c.floats && ev.floatingIn != c.floatingIn {
		return false
	}
	var fresh []zone
	for _, z := range ev.zones {
		i := slices.IndexFunc(c.zones, func(known zone) bool { return known.name == z.name })
		switch {
		case i < 0:
			fresh = append(fresh, z)
		case oneLine(c.zones[i].text) != oneLine(z.text) && !isIANAZone(z.name[strings.IndexByte(z.name, ':')+1:]):
			return false
		}
	}
	c.zones, c.mixed = append(c.zones, fresh...), c.mixed || ev.head != c.head
	if ev.floats {
		c.floats, c.floatingIn = true, ev.floatingIn
	}
	return true
}

func (c *calendar) opening() string {
	text := c.head
	if c.mixed {
		text = calendarHead(c.version)
		if c.floats {
			text += c.floatingIn
		}
	}
	for _, z := range c.zones {
		text += z.text
	}
	return text
}

func calendarHead(version string) string {
	return "BEGIN:VCALENDAR\r\nVERSION:" + version + "\r\nPRODID:-//pdpp//export//EN\r\n"
}

// writeCalendars reads the events once to group them, and again for each group.
func (e *Export) writeCalendars(w io.Writer) error {
	var calendars []*calendar
	place := func(ev event) *calendar {
		for _, c := range calendars {
			if c.join(ev) {
				return c
			}
		}
		calendars = append(calendars, &calendar{event: ev})
		return calendars[len(calendars)-1]
	}
	err := e.eachEvent(true, func(ev event) error {
		place(ev)
		return nil
	})
	if len(calendars) == 0 {
		place(event{head: calendarHead("2.0")})
	}
	for i := 0; err == nil && i < len(calendars); i++ {
		err = e.writeCalendar(w, calendars[i], place)
	}
	return err
}

func (e *Export) writeCalendar(w io.Writer, c *calendar, place func(event) *calendar) error {
	opening := c.opening()
	if _, err := io.WriteString(w, opening); err != nil {
		return err
	}
	err := e.eachEvent(false, func(ev event) error {
		if place(ev) != c {
			return nil
		}
		e.report.RecordCount++
		_, err := io.WriteString(w, ev.body)
		return err
	})
	if err != nil {
		return err
	}
	closing := "END:VCALENDAR\r\n"
	if !strings.Contains(opening, "\r") {
		closing = "END:VCALENDAR\n"
	}
	_, err = io.WriteString(w, closing)
	return err
}

func (e *Export) eachEvent(counting bool, visit func(event) error) error {
	return e.each(e.taken, func(r record) error {
		text, err := e.originalText(r, typeCalendar, counting)
		if err != nil {
			return err
		}
		if text == nil {
			text = rebuildEvent(r)
		}
		return visit(splitEvent(text))
	})
}

var (
	// logicalLine matches a line and those that continue it.
	logicalLine  = lazyre.New(`[^\r\n]*(?:(?:\r\n|\n|\r)[ \t][^\r\n]*)*(?:\r\n|\n|\r|$)`)
	floatingTime = lazyre.New(`^(?:DTSTART|DTEND)(?:;VALUE=DATE-TIME)?:\d+T\d+$`)
)

func splitEvent(text []byte) event {
	ev := event{version: "2.0"}
	var head, body, zoneText strings.Builder
	var zoneName string
	into := &head
	for _, raw := range logicalLine().FindAll(text, -1) {
		line := strings.ToUpper(string(bytes.TrimSpace(raw[:min(len(raw), 200)])))
		switch {
		case into == &head && line == "BEGIN:VTIMEZONE":
			into = &zoneText
		case into == &head && line == "BEGIN:VEVENT":
			into = &body
		case line == "END:VCALENDAR":
			continue
		case into == &head && strings.HasPrefix(line, "VERSION:"):
			ev.version = strings.TrimPrefix(line, "VERSION:")
		case into == &head && strings.HasPrefix(line, "X-WR-TIMEZONE"):
			ev.floatingIn = string(bytes.TrimSpace(raw)) + "\r\n"
		case into == &zoneText && strings.HasPrefix(line, "TZID"):
			zoneName = string(bytes.TrimSpace(raw))
		case into == &body && strings.HasPrefix(line, "DT"):
			ev.floats = ev.floats || floatingTime().MatchString(line)
		}
		into.Write(raw)
		if into == &zoneText && line == "END:VTIMEZONE" {
			ev.zones, into = append(ev.zones, zone{zoneName, zoneText.String()}), &head
			zoneText.Reset()
		}
	}
	ev.head, ev.body = head.String(), body.String()
	return ev
}
