package ical

import (
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/connectors/format/contentline"
)

const (
	maxObservances = 1000
	// lookBack is how many years a rule may go without applying. Real ones
	// apply every year, or every few when they depend on a weekday.
	lookBack = 28
)

// definedZone is a zone that a VTIMEZONE spells out.
type definedZone struct {
	observances []*observance
}

// observance is one offset and the wall-clock times at which it comes into force.
type observance struct {
	from, to int
	onsets   []time.Time // sorted; the first is DTSTART or earlier
	rule     *yearlyRule
}

func parseZone(c *contentline.Component) (*definedZone, error) {
	if len(c.Children) == 0 || len(c.Children) > maxObservances {
		return nil, fmt.Errorf("it has %d STANDARD and DAYLIGHT parts", len(c.Children))
	}
	z := &definedZone{}
	for _, child := range c.Children {
		o, err := parseObservance(child)
		if err != nil {
			return nil, err
		}
		z.observances = append(z.observances, o)
	}
	return z, nil
}

func parseObservance(c *contentline.Component) (o *observance, err error) {
	o = &observance{}
	if o.to, err = parseOffset(c.Get("TZOFFSETTO").Text()); err != nil {
		return nil, err
	}
	if o.from, err = parseOffset(c.Get("TZOFFSETFROM").Text()); err != nil {
		return nil, err
	}
	dates := []string{c.Get("DTSTART").Text()}
	for _, p := range c.All("RDATE") {
		dates = append(dates, p.List()...)
	}
	for _, text := range dates {
		onset, err := parseWall(text, o.from)
		if err != nil {
			return nil, err
		}
		o.onsets = append(o.onsets, onset)
	}
	if text := c.Get("RRULE").Text(); text != "" {
		if o.rule, err = parseYearlyRule(text, o.onsets[0], o.from); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(o.onsets, time.Time.Compare)
	return o, nil
}

// parseWall reads a time as the clocks at that offset show it.
func parseWall(text string, offset int) (time.Time, error) {
	m, err := parseMoment(text)
	if err == nil && m.zone != nil {
		return shift(m.instant(), offset), nil
	}
	return m.wall, err
}

func parseOffset(text string) (int, error) {
	digits := strings.ReplaceAll(strings.TrimLeft(text, "+-"), ":", "")
	if len(digits) == 4 {
		digits += "00"
	}
	n, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || len(digits) != 6 || n >= 240000 {
		return 0, fmt.Errorf("%.20q is not an offset from UTC", text)
	}
	seconds := int(n/10000*3600 + n/100%100*60 + n%100)
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, nil
}

func (z *definedZone) offsetAt(instant time.Time) int {
	var current *observance
	var since time.Time
	for _, o := range z.observances {
		onset, ok := o.latest(shift(instant, o.from))
		if onset = shift(onset, -o.from); ok && (current == nil || onset.After(since)) {
			current, since = o, onset
		}
	}
	if current != nil {
		return current.to
	}
	return slices.MinFunc(z.observances, func(a, b *observance) int { return a.onsets[0].Compare(b.onsets[0]) }).from
}

// latest returns the last onset at or before a wall-clock time.
func (o *observance) latest(wall time.Time) (onset time.Time, ok bool) {
	if n := sort.Search(len(o.onsets), func(i int) bool { return o.onsets[i].After(wall) }); n > 0 {
		onset, ok = o.onsets[n-1], true
	}
	if o.rule != nil && ok {
		if repeated, found := o.rule.latest(wall); found && repeated.After(onset) {
			onset = repeated
		}
	}
	return onset, ok
}
