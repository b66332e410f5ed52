package ical

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/testenv/connectortest"
)

func importText(t testing.TB, text, timezone string) connectortest.Result {
	return connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.File(t, "a.ics", text), "timezone": timezone}, nil)
}

func block(name string, lines ...string) string {
	return "BEGIN:" + name + "\r\n" + strings.Join(lines, "\r\n") + "\r\nEND:" + name + "\r\n"
}

func vcalendar(lines ...string) string { return block("VCALENDAR", lines...) }
func vevent(lines ...string) string    { return block("VEVENT", lines...) }

func part(name, from, to, start, rule string) string {
	return block(name, "TZOFFSETFROM:"+from, "TZOFFSETTO:"+to, "DTSTART:"+start, "RRULE:FREQ=YEARLY;"+rule)
}

func outlookZone(name, winter, summer string) string {
	return block("VTIMEZONE", "TZID:"+name,
		part("STANDARD", summer, winter, "16010101T030000", "BYDAY=-1SU;BYMONTH=10"),
		part("DAYLIGHT", winter, summer, "16010101T020000", "BYDAY=-1SU;BYMONTH=3"))
}

func events(t *testing.T, r connectortest.Result) []event {
	t.Helper()
	return connectortest.Data[event](t, r, "events")
}

func TestEveryField(t *testing.T) {
	result := importText(t, vcalendar("X-WR-CALNAME:Work", vevent(
		"UID:u1", "DTSTAMP:20240101T000000Z", `SUMMARY:Plan\, then d`+"\xc3\r\n \xa9"+`cide`, `DESCRIPTION:a\nb\\n`, "LOCATION:Room 1",
		"DTSTART;TZID=Europe/Berlin:20240701T100000", "DURATION:PT90M", "STATUS:CONFIRMED", "URL:https://work.example/1", "CATEGORIES:a,b",
		`ORGANIZER;CN="Desk: ^'Front^'":MAILTO:desk@work.example`, "ATTENDEE;ROLE=CHAIR;PARTSTAT=ACCEPTED:mailto:team@work.example",
		"RRULE:FREQ=WEEKLY", "EXDATE;TZID=Europe/Berlin:20240708T100000", "RDATE;VALUE=DATE:20240801", "SEQUENCE:2", "CLASS:PRIVATE",
		"CREATED:20240101T000000Z", "LAST-MODIFIED:20240102T000000Z", block("VALARM", "TRIGGER:-PT5M", "DESCRIPTION:Reminder"),
	)), "")
	connectortest.CheckManifest(t, Manifest, result)
	want := []event{{
		ID: "80f3352f4880f8a1d1b8eac0-1", UID: "u1", Summary: "Plan, then décide", Description: "a\nb\\n", Location: "Room 1",
		Start: "2024-07-01T08:00:00Z", End: "2024-07-01T09:30:00Z", StartLocal: "2024-07-01T10:00:00", EndLocal: "2024-07-01T11:30:00",
		TimeZone: "Europe/Berlin", Status: "confirmed", URL: "https://work.example/1", Categories: []string{"a", "b"},
		Organizer: person{Name: `Desk: "Front"`, Email: "desk@work.example"}, Attendees: []person{{"", "team@work.example", "chair", "accepted"}},
		RRule: "FREQ=WEEKLY", ExDates: []string{"2024-07-08T08:00:00Z"}, RDates: []string{"2024-08-01"}, Alarms: []string{"-PT5M"}, Sequence: 2,
		CreatedAt: "2024-01-01T00:00:00Z", UpdatedAt: "2024-01-02T00:00:00Z", Calendar: "Work", Other: []contentline.Other{{Name: "class", Value: "PRIVATE"}},
	}}
	if diff := cmp.Diff(want, events(t, result)); diff != "" || len(result.Skips) > 0 {
		t.Errorf("skips %v\n%s", result.Skips, diff)
	}
}

func TestTimes(t *testing.T) {
	const newYork = "DTSTART;TZID=America/New_York:"
	const custom = "DTSTART;TZID=Customized Time Zone:20240701T100000"
	for name, c := range map[string]struct{ lines, after, timezone, start, end, reasons string }{
		"all day":            {lines: "DTSTART;VALUE=DATE:20240229", start: "2024-02-29", end: "2024-03-01"},
		"a week":             {lines: "DTSTART:20240229\nDURATION:P1W", start: "2024-02-29", end: "2024-03-07"},
		"Windows name":       {lines: `DTSTART;TZID="Eastern Standard Time":20240701T100000`, start: "2024-07-01T14:00:00Z"},
		"vendor prefix":      {lines: "DTSTART;TZID=/vendor.example/1/Asia/Tokyo:20240701T100000", start: "2024-07-01T01:00:00Z"},
		"fixed offset":       {lines: "DTSTART;TZID=GMT-0330:20240701T100000", start: "2024-07-01T13:30:00Z"},
		"defined afterwards": {lines: custom, after: outlookZone("Customized Time Zone", "+0100", "+0200"), start: "2024-07-01T08:00:00Z"},
		"stale definition":   {lines: newYork + "20240320T100000", after: outlookZone("America/New_York", "-0500", "-0400"), start: "2024-03-20T14:00:00Z"},
		"skipped hour":       {lines: newYork + "20070311T023000", start: "2007-03-11T07:30:00Z"},
		"repeated hour":      {lines: newYork + "20071104T013000", start: "2007-11-04T05:30:00Z"},
		"a calendar day":     {lines: newYork + "20240309T120000\nDURATION:P1D", start: "2024-03-09T17:00:00Z", end: "2024-03-10T16:00:00Z"},
		"24 hours":           {lines: newYork + "20240309T120000\nDURATION:PT24H", start: "2024-03-09T17:00:00Z", end: "2024-03-10T17:00:00Z"},
		"into repeated hour": {lines: newYork + "20071104T013000\nDURATION:PT1H", start: "2007-11-04T05:30:00Z", end: "2007-11-04T06:30:00Z"},
		"unknown zone":       {lines: custom, start: "2024-07-01", reasons: "unknown_time_zone"},
		"this machine":       {lines: "DTSTART;TZID=Local:20240701T100000", start: "2024-07-01", reasons: "unknown_time_zone"},
		"unknown, setting":   {lines: custom, timezone: "Asia/Tokyo", start: "2024-07-01T01:00:00Z", reasons: "unknown_time_zone"},
		"floating":           {lines: "DTSTART:20240701T100000", start: "2024-07-01", reasons: "unknown_time_zone"},
		"floating, setting":  {lines: "DTSTART:20240701T100000", timezone: "Asia/Tokyo", start: "2024-07-01T01:00:00Z"},
		"floating, calendar": {lines: "DTSTART:20240701T100000", after: "X-WR-TIMEZONE:Asia/Tokyo", start: "2024-07-01T01:00:00Z"},
		"no such day":        {lines: "DTSTART:20240230T100000Z", reasons: "unreadable_time"},
		"broken definition":  {lines: custom, after: outlookZone("Customized Time Zone", "soon", "+0200"), start: "2024-07-01", reasons: "unreadable_time_zone unknown_time_zone"},
	} {
		result := importText(t, vcalendar(vevent(c.lines), c.after), c.timezone)
		if c.end == "" {
			c.end = c.start
		}
		if got := events(t, result)[0]; got.Start != c.start || got.End != c.end || result.Reasons() != c.reasons {
			t.Errorf("%s: got %s to %s with skips %q, want %+v", name, got.Start, got.End, result.Reasons(), c)
		}
	}
}

func TestEachCalendarHasItsOwnZones(t *testing.T) {
	e := vevent("DTSTART;TZID=Custom:20240101T100000")
	got := events(t, importText(t, vcalendar(outlookZone("Custom", "+0100", "+0200"), e)+vcalendar(outlookZone("Custom", "-0500", "-0400"), e), ""))
	if len(got) != 2 || got[0].Start != "2024-01-01T09:00:00Z" || got[1].Start != "2024-01-01T15:00:00Z" {
		t.Errorf("got %+v", got)
	}
}

func TestKeys(t *testing.T) {
	series := vevent("UID:u", "SUMMARY:Weekly", "DTSTART:20240701T080000Z", "RRULE:FREQ=WEEKLY")
	moved := vevent("UID:u", "RECURRENCE-ID;TZID=Europe/Berlin:20240708T100000", "DTSTART:20240709T080000Z")
	bare := vevent("SUMMARY:No UID", "DTSTAMP:20240101T000000Z")
	first := importText(t, vcalendar(series, moved, bare, bare, series, vevent("UID:u", "SUMMARY:Other")), "")
	connectortest.CheckOutcome(t, first)
	if len(first.Records) != 5 || first.Reasons() != "shared_uid already_imported" {
		t.Fatalf("got keys %q and skips %v", first.Keys(), first.Skips)
	}
	edit := strings.NewReplacer("Weekly", "Renamed", ";TZID=Europe/Berlin:20240708T100000", ":20240708T080000Z", "20240101", "20250101")
	if later := importText(t, edit.Replace(vcalendar(series, moved, bare, bare)), "").Keys(); !slices.Equal(later, first.Keys()[:4]) {
		t.Errorf("keys went from %q to %q", first.Keys(), later)
	}
}

func TestDamageIsReported(t *testing.T) {
	result := importText(t, "BEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMMARY:a\nstray text\n"+vevent("SUMMARY:b")+block("VTODO", "SUMMARY:c")+"BEGIN:VEVENT\nSUMMARY:d", "")
	if got, want := result.Reasons(), "unreadable_line missing_end not_an_event cut_short"; got != want || len(events(t, result)) != 2 {
		t.Errorf("got %d events and skips %q, want 2 and %q", len(result.Records), got, want)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	for _, c := range []struct{ text, timezone, code, mention string }{
		{vcalendar("VERSION:2.0"), "", "no_records", "no events"},
		{"BEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMM", "", "file_malformed", "cut short"},
		{"Subject,Start\nA,1\n", "", "wrong_format", "csv connector"},
		{block("VCARD", "FN:A"), "", "wrong_format", "vcard connector"},
		{"PK\x03\x04", "", "file_malformed", "cut short"},
		{vcalendar(vevent("SUMMARY:a")), "Mars/Olympus", "invalid_setting", "Mars/Olympus"},
	} {
		connectortest.CheckFailure(t, importText(t, c.text, c.timezone), c.code, c.mention)
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string][]string{
		"alarm_etar_future": {"2024-10-05T12:00:00Z"}, "alarm_google_future": {"2024-10-04T18:15:00Z"},
		"alarm_thunderbird_future": {"2024-10-23T14:00:00Z"}, "america_new_york": {"2014-08-29T12:00:00Z"},
		"example": {"2022-01-01", "2022-01-07", "2022-03-08"}, "issue_1050_multiple_calendars": {"", ""},
		"issue_156_RDATE_with_PERIOD_TZID_khal": {"2018-03-27T13:00:00Z"}, "issue_165_missing_event": {"2015-07-03T08:00:00Z"},
		"issue_237_fail_to_parse_timezone_with_non_ascii_tzid": {"2017-05-11T16:30:00Z"},
		"issue_313_globally_unique_tzid":                       {"2020-04-26T12:00:00Z", "2020-04-26T18:00:00Z", "2020-04-26T17:00:00Z"},
		"issue_350":                                            {"2022-02-22T18:30:00Z"}, "issue_836_do_not_quote_tzid": {"2024-10-28T21:00:00Z"},
		"multiple_timezones": {"2021-03-02T05:00:00Z", "2021-03-02T00:00:00Z", "2021-03-02"}, "pacific_fiji": {"2014-08-28T20:00:00Z"},
		"rfc_5545_RDATE_example": make([]string, 6), "rfc_6868": {""}, "timezoned": {"2012-02-13T09:00:00Z"}, "x_location": {"2016-10-28T12:00:00Z"},
	} {
		result := connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.Samples(t, "ical", name+".ics")}, nil)
		connectortest.CheckManifest(t, Manifest, result)
		var starts []string
		for _, e := range events(t, result) {
			starts = append(starts, e.Start)
		}
		if !slices.Equal(starts, want) {
			t.Errorf("%s: got %q, want %q", name, starts, want)
		}
	}
}

func FuzzCollect(f *testing.F) {
	f.Add(vcalendar(outlookZone("Z", "+0100", "+0200"), vevent("UID:u", "DTSTART;TZID=Z:20240331T023000", "DURATION:P1DT1H", "RDATE:20240101/PT1H")))
	f.Fuzz(func(t *testing.T, text string) { connectortest.CheckOutcome(t, importText(t, text, "")) })
}

func TestDescriptionsInHTMLAreReadAsText(t *testing.T) {
	for written, want := range map[string]string{
		"<b>Bring</b> tea &amp; cake<br><a href=\"https://example.org/map\">Map</a>": "Bring tea & cake\nMap\nhttps://example.org/map",
		"Ask <ann@example.org> if a < b":                                             "Ask <ann@example.org> if a < b",
	} {
		if got := readable(written); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
