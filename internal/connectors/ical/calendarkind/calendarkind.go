// Package calendarkind recognises calendars.
package calendarkind

import "pdpp/internal/domain/filekind"

// Reader is the connector's key.
const Reader filekind.Reader = "ical"

// Calendar is an iCalendar or vCalendar file.
var Calendar = filekind.ReadBy(Reader, "a calendar")

// Format describes calendars.
var Format = filekind.Format{Reader: Reader, Title: "Calendar", InTakeout: "Google Calendar", Rank: 2, Rules: []filekind.Rule{
	{Stage: filekind.ByStart, Kind: Calendar, Match: filekind.Starts("begin:vcalendar")},
	{Stage: filekind.ByName, Kind: Calendar, Match: filekind.Named(".ics", ".ical", ".icalendar", ".vcs")},
}}
