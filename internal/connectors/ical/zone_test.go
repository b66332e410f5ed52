package ical

import (
	"io"
	"os"
	"testing"
	"time"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/ical/calendarkind"
	"pdpp/internal/testenv/connectortest"
)

// checkAgainstDatabase compares a file's own zone with the tz database's, on
// each day and at each half hour around a change.
func checkAgainstDatabase(t *testing.T, path, tzid, name string, fromYear, toYear int) {
	t.Helper()
	file := textfile.File{Name: path, Open: func() (io.ReadCloser, error) { return os.Open(path) }}
	text, err := textfile.Open(file, textfile.Options{Format: calendarkind.Calendar})
	if err != nil {
		t.Fatal(err)
	}
	defer text.Close()
	calendars, err := readCalendars(text, contentline.Ignore)
	if err != nil || calendars[1].defined[tzid] == nil {
		t.Fatalf("%s is not defined: %v", tzid, err)
	}
	defined, known := calendars[1].defined[tzid], namedZone(name)
	for at := time.Date(fromYear, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() <= toYear; {
		if got, want := defined.offsetAt(at), known.offsetAt(at); got != want {
			t.Fatalf("%s at %s: offset %d, want %d", name, at, got, want)
		}
		step := 24 * time.Hour
		if known.offsetAt(at) != known.offsetAt(at.Add(step)) {
			step = 30 * time.Minute
		}
		at = at.Add(step)
	}
}

func TestDefinedZonesAgreeWithTheDatabase(t *testing.T) {
	for name, zone := range map[string]string{
		"Europe/Berlin": outlookZone("Z", "+0100", "+0200"),
		"America/New_York": block("VTIMEZONE", "TZID:Z",
			part("DAYLIGHT", "-0500", "-0400", "19870405T020000", "BYMONTH=4;BYDAY=1SU;UNTIL=20060402T070000Z"),
			part("STANDARD", "-0400", "-0500", "19871025T020000", "BYMONTH=10;BYDAY=SU;BYSETPOS=-1;COUNT=20"),
			part("DAYLIGHT", "-0500", "-0400", "20070311T020000", "BYMONTH=3;BYDAY=SU;BYMONTHDAY=8,9,10,11,12,13,14"),
			part("STANDARD", "-0400", "-0500", "20071104T020000", "BYMONTH=11;BYDAY=1SU")),
	} {
		checkAgainstDatabase(t, connectortest.File(t, "z.ics", vcalendar(zone)), "Z", name, 1997, 2024)
	}
}

func TestSampleZonesAgreeWithTheDatabase(t *testing.T) {
	checkAgainstDatabase(t, connectortest.Samples(t, "ical", "america_new_york.ics"), "custom_America/New_York", "America/New_York", 1968, 2024)
	checkAgainstDatabase(t, connectortest.Samples(t, "ical", "alarm_thunderbird_future.ics"), "Europe/London", "Europe/London", 1940, 2024)
	checkAgainstDatabase(t, connectortest.Samples(t, "ical", "pacific_fiji.ics"), "custom_Pacific/Fiji", "Pacific/Fiji", 1990, 2013)
}

func TestEveryWindowsZoneLoads(t *testing.T) {
	for _, pair := range windowsZones {
		if namedZone(pair[0]) == nil {
			t.Errorf("%s does not load", pair)
		}
	}
}

func FuzzYearlyRule(f *testing.F) {
	f.Add("FREQ=YEARLY;BYMONTH=3;BYDAY=-1SU;BYSETPOS=1;BYMONTHDAY=-1,25;COUNT=900;UNTIL=20300101")
	start, at := time.Date(1601, 1, 1, 2, 0, 0, 0, time.UTC), time.Date(2024, 6, 1, 0, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, text string) {
		rule, err := parseYearlyRule(text, start, 3600)
		if err != nil {
			return
		}
		if onset, ok := rule.latest(at); ok && (onset.After(at) || onset.Before(start)) {
			t.Errorf("onset %s is out of range", onset)
		}
	})
}
