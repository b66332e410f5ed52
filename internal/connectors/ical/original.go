package ical

import (
	"bytes"
	"slices"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/pkg/connector"
)

// original returns an event as a calendar of its own, with the time zones that it uses.
func (c *calendar) original(event *contentline.Component) connector.Blob {
	end := contentline.LineEnd(event.Raw)
	text := bytes.Clone(c.head)
	if text == nil {
		text = []byte("BEGIN:VCALENDAR" + end + "VERSION:2.0" + end)
	}
	var zones []string
	for _, p := range event.Properties {
		if name := zoneName(p.Param("TZID")); !slices.Contains(zones, name) {
			zones, text = append(zones, name), append(text, c.zoneTexts[name]...)
		}
	}
	text = append(text, event.Raw...)
	if !bytes.HasSuffix(text, []byte("\n")) && !bytes.HasSuffix(text, []byte("\r")) {
		text = append(text, end...)
	}
	return connector.Blob{MIMEType: connector.OriginalType("text/calendar"), Content: append(text, "END:VCALENDAR"+end...)}
}
