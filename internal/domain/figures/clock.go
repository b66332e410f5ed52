package figures

import (
	"strings"
	"time"

	"pdpp/internal/base/lazyre"
)

// cutClock splits a cell before the hour of its first time.
func cutClock(text string) (day, clock string) {
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return strings.TrimSuffix(text, " UTC"), ""
	}
	day = strings.TrimRightFunc(text[:colon], isDigit)
	return strings.TrimSuffix(day, "T"), text[len(day):]
}

// clockPattern captures the hour, minute and second, the half of the day, a zone's name, and an offset's sign, hours and minutes.
var clockPattern = lazyre.New(`^(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? *(?:([AaPp])\.? ?[Mm]\.?|Uhr|h)? *([A-Z]{1,5})?(?:([-+])(\d\d?):?(\d\d)?)?(?: \(?[A-Z]{3,5}\)?)?$`)

func withClock(day time.Time, clock string) (Date, error) {
	m := clockPattern().FindStringSubmatch(clock)
	if m == nil || number(m[1]) > 23 || m[4] != "" && number(m[1]) > 12 {
		return Date{}, errNotDate
	}
	hour := number(m[1])
	switch strings.ToLower(m[4]) {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	zone := time.UTC
	switch name := m[5]; {
	case m[6] != "":
		offset := (number(m[7])*60 + number(m[8])) * 60
		if m[6] == "-" {
			offset = -offset
		}
		zone = time.FixedZone("", offset)
	case name != "" && name != "Z" && name != "UTC" && name != "GMT":
		// A name such as CST stands for several zones, so only the day is certain.
		return Date{Time: day}, nil
	}
	at := time.Date(day.Year(), day.Month(), day.Day(), hour, number(m[2]), number(m[3]), 0, zone)
	return Date{Time: at, HasClock: true, HasZone: m[5]+m[6] != ""}, nil
}
