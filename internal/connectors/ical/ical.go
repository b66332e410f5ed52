// Package ical is the connector for calendars saved as iCalendar files.
package ical

import (
	"cmp"
	"context"
	_ "embed"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/ical/calendarkind"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const want = "an iCalendar file"

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	c := collector{fallback: run.Setting("timezone")}
	defer c.keys.Close()
	if c.fallback != "" && namedZone(c.fallback) == nil {
		return textfile.Errorf(textfile.CodeInvalidSetting, "timezone %q is unknown: use a name such as Europe/Berlin or America/New_York", c.fallback)
	}
	keep, err := textfile.KeepsOriginals(run, "events", true)
	if err != nil {
		return err
	}
	c.originals = keep
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: calendarkind.Reader, Stream: "events", What: ".ics files", Named: textfile.Extensions(".ics", ".ical", ".icalendar", ".vcs"),
	})
	if err != nil {
		return err
	}
	defer found.Close()
	opts := textfile.Options{Want: want, Format: calendarkind.Calendar, Piecewise: true, MayBeEmpty: true}
	return textfile.Import(ctx, run, "events", found.Files, opts, c.readFile)
}

type collector struct {
	fallback  string
	zones     zoneFinder
	keys      contentline.Keys
	loaded    bool
	originals bool
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) error {
	calendars, err := readCalendars(text, im.SkipLine)
	if err != nil {
		return err
	}
	if !c.loaded {
		c.loaded = true
		err := textfile.EachStored(im, func(key string, e event) {
			if e.UID != "" {
				c.keys.Know(key, e.revision(""))
			}
		})
		if err != nil {
			return err
		}
	}
	c.keys.NextFile()
	reader := eventReader{zones: &c.zones, fallback: c.fallback, notify: im.SkipLine, warned: map[string]bool{}}
	var outcome contentline.Outcome
	overlap := 0
	outcome.CutShort, err = contentline.Walk(text, im.SkipLine, func(part *contentline.Component) (err error) {
		outcome.Components++
		if part.Name != "VEVENT" {
			if part.Name != "VCALENDAR" && part.Name != "VTIMEZONE" {
				im.SkipLine(part.Line, "not_an_event", "left out a %s; only events are imported", textfile.Excerpt(part.Name))
			}
			return nil
		}
		outcome.Entries++
		reader.calendar = cmp.Or(calendars[part.Calendar], &calendar{})
		e := reader.read(part)
		if e.ID, err = c.keys.ByContent(part); e.ID == "" || err != nil {
			overlap++
			return err
		}
		if part.Get("UID").Text() != "" {
			if e.ID = c.keys.ByUID(im, part, occurrenceKey(part, reader), e.revision(utcOnly(part.Get("DTSTAMP").Text()))); e.ID == "" {
				return nil
			}
		}
		if !c.originals {
			return im.Hold(part.Line, e.ID, e)
		}
		return im.HoldOriginal(part.Line, e.ID, e, reader.original(part))
	})
	if err == nil {
		err = c.keys.SuspectMisreadings(im, text)
	}
	if err != nil {
		return err
	}
	im.SkipOverlap(overlap)
	return outcome.Err(text.File.Name, want, "events")
}

// occurrenceKey is the RECURRENCE-ID as the file alone places it, so that
// changing the timezone setting updates records instead of adding them.
func occurrenceKey(event *contentline.Component, reader eventReader) string {
	reader.fallback, reader.notify, reader.warned = "", contentline.Ignore, map[string]bool{}
	return cmp.Or(reader.dates(event.Get("RECURRENCE-ID"))...)
}

func (e event) revision(exported string) contentline.Revision {
	return contentline.Revision{Sequence: e.Sequence, Modified: e.UpdatedAt, Exported: exported, Marks: [2]string{e.Summary, e.Start}}
}

// readCalendars makes a first pass for names and zones, which may follow the
// events that use them. Each VCALENDAR has its own: Outlook gives different
// zones the same name.
func readCalendars(text *textfile.Text, notify textfile.Notify) (map[int]*calendar, error) {
	first, err := text.Again()
	if err != nil {
		return nil, err
	}
	defer first.Close()
	calendars := map[int]*calendar{}
	_, err = contentline.Walk(first, contentline.Ignore, func(part *contentline.Component) error {
		cal := calendars[part.Calendar]
		if cal == nil {
			cal = &calendar{defined: map[string]*definedZone{}, zoneTexts: map[string][]byte{}}
			calendars[part.Calendar] = cal
		}
		switch part.Name {
		case "VCALENDAR":
			cal.head = part.Raw
			cal.name = cmp.Or(part.Get("X-WR-CALNAME").Text(), part.Get("NAME").Text())
			cal.floating = zoneName(part.Get("X-WR-TIMEZONE").Text())
		case "VTIMEZONE":
			name := zoneName(part.Get("TZID").Text())
			if name != "" {
				cal.zoneTexts[name] = part.Raw
			}
			if zone, err := parseZone(part); err == nil && name != "" {
				cal.defined[name] = zone
			} else if err != nil && namedZone(name) == nil {
				notify(part.Line, "unreadable_time_zone", "left out the definition of %s: %v", textfile.Excerpt(name), err)
			}
		}
		return nil
	})
	return calendars, err
}
