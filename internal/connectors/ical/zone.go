package ical

import (
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // minimal systems have no zone files

	"pdpp/internal/base/lazyre"
)

// zone gives the offset from UTC, in seconds, at an instant.
type zone interface {
	offsetAt(instant time.Time) int
}

type location struct{ *time.Location }

func (l location) offsetAt(instant time.Time) int {
	_, offset := instant.In(l.Location).Zone()
	return offset
}

// instantOf places a wall-clock time, held as if it were UTC. As RFC 5545 has
// it, a time that occurs twice is the first, and one that is skipped takes the
// offset from before the gap.
func instantOf(wall time.Time, z zone) time.Time {
	before, after := z.offsetAt(wall.Add(-24*time.Hour)), z.offsetAt(wall.Add(24*time.Hour))
	early, late := shift(wall, -before), shift(wall, -after)
	if before != after && z.offsetAt(early) != before && z.offsetAt(late) == after {
		return late
	}
	return early
}

func shift(t time.Time, seconds int) time.Time { return t.Add(time.Duration(seconds) * time.Second) }

// calendar is what a VCALENDAR says about all of its events.
type calendar struct {
	// head is its BEGIN line and properties, and zoneTexts its time zones, as the file has them.
	head      []byte
	zoneTexts map[string][]byte
	name      string
	// floating names the zone of times that have none.
	floating string
	defined  map[string]*definedZone
}

// zoneFinder resolves TZIDs, remembering the lookups that touch the tz database.
type zoneFinder struct {
	named       map[string]zone
	equivalents map[zoneInYear]string
}

// find returns nil for an unknown zone. An Area/City name means the tz database
// even if the file defines it, because files carry rules that have since changed.
func (f *zoneFinder) find(tzid string, cal *calendar) zone {
	named, known := f.named[tzid]
	if !known {
		if f.named == nil || len(f.named) > 1000 {
			f.named = map[string]zone{}
		}
		named = namedZone(tzid)
		f.named[tzid] = named
	}
	l, isLocation := named.(location)
	if defined := cal.defined[tzid]; defined != nil && (!isLocation || l.String() != tzid || !strings.Contains(tzid, "/")) {
		return defined
	}
	return named
}

type zoneInYear struct {
	zone
	year int
}

// equivalent names, for those who follow a series, a zone of the tz database
// whose clocks change as start's do. It returns "" if tzid is one, or there is none.
func (f *zoneFinder) equivalent(start moment, tzid string) string {
	if l, ok := start.zone.(location); ok {
		if l.String() == tzid {
			return ""
		}
		return l.String()
	}
	key := zoneInYear{start.zone, start.wall.Year()}
	if name, known := f.equivalents[key]; known {
		return name
	}
	if f.equivalents == nil {
		f.equivalents = map[zoneInYear]string{}
	}
	// Zones that have kept their rules longest come first.
	names := []string{windowsZone(tzid), "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"}
	for _, pair := range windowsZones {
		names = append(names, pair[1])
	}
	f.equivalents[key] = ""
	for _, name := range names {
		if other := f.find(name, &calendar{}); other != nil && agree(start.zone, other, start.wall) {
			f.equivalents[key] = name
			break
		}
	}
	return f.equivalents[key]
}

// agree compares two zones on each day of the year that follows from.
func agree(a, b zone, from time.Time) bool {
	for day := range 366 {
		if at := from.AddDate(0, 0, day); a.offsetAt(at) != b.offsetAt(at) {
			return false
		}
	}
	return true
}

var fixedPattern = lazyre.New(`^(?:UTC|GMT) ?([-+])([01]?\d)(?::?([0-5]\d))?$`)

// namedZone understands tz database names, also behind a vendor's prefix,
// Windows names and fixed offsets. It returns nil for anything else.
func namedZone(name string) zone {
	if m := fixedPattern().FindStringSubmatch(name); m != nil {
		hours, _ := strconv.Atoi(m[1] + m[2])
		minutes, _ := strconv.Atoi(m[1] + "0" + m[3])
		return location{time.FixedZone(name, hours*3600+minutes*60)}
	}
	if mapped := windowsZone(name); mapped != "" {
		name = mapped
	}
	// "Local" would be this machine's zone, and the short names fixed offsets
	// that writers use for zones with summer time.
	for len(name) < 200 && name != "" && name != "Local" && name != "localtime" && name != "EST" && name != "MST" {
		if found, err := time.LoadLocation(name); err == nil {
			return location{found}
		}
		_, name, _ = strings.Cut(name, "/")
	}
	return nil
}
