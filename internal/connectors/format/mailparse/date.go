package mailparse

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// ParseDate reads the date of a header or a mailbox separator, in UTC. It
// returns nil if there is none. A date without a known zone is taken as UTC,
// as RFC 5322 advises.
//
// net/mail is not used because it reads zone names by the machine's own zone.
func ParseDate(text string) *time.Time {
	text, _, _ = strings.Cut(text, "(")
	if text = strings.TrimSpace(text); text == "" {
		return nil
	} else if date := UsualDate(text); date != nil {
		return date
	}
	return unusualDate(text)
}

// UsualDate is a quicker ParseDate for the forms that nearly all headers and separators have.
func UsualDate(text string) *time.Time {
	layout := time.ANSIC
	switch {
	case strings.Contains(text, ","):
		layout = "Mon, 2 Jan 2006 15:04:05 -0700"
	case len(text) == len(time.RubyDate):
		layout = time.RubyDate
	}
	date, err := time.Parse(layout, text)
	if date = date.UTC(); err != nil || date.Year() <= 1000 || date.Year() > 9999 || date.Nanosecond() != 0 {
		return nil
	}
	return &date
}

func unusualDate(text string) *time.Time {
	text = strings.ToUpper(strings.Join(strings.Fields(strings.ReplaceAll(text, ",", " ")), " "))
	if len(text) > 80 {
		return nil
	}
	for _, form := range dateForms() {
		if match := form.FindStringSubmatch(text); match != nil {
			return assembleDate(func(name string) string { return match[form.SubexpIndex(name)] })
		}
	}
	return nil
}

var dateForms = sync.OnceValue(func() []*regexp.Regexp {
	const (
		weekday = `^(?:\pL+\.? )?`
		day     = `(?P<day>\d\d?)`
		month   = `(?P<month>[A-Z]{3})[A-Z]*\.?`
		year    = `(?P<year>\d{2,4})`
		clock   = `(?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?)(?:\.\d+)?)?(?: ?(?P<half>[AP]M))?`
		zone    = ` ?(?P<zone>(?:GMT|UTC)?[+-]\d\d?:?(?:\d\d)?|[A-Z]{1,5}\b)?`
	)
	return []*regexp.Regexp{
		regexp.MustCompile(weekday + day + `[ -]` + month + `[ -]` + year + `(?: (?:AT )?` + clock + zone + `(?: .*)?)?$`),
		regexp.MustCompile(weekday + month + ` ` + day + ` ` + clock + zone + ` (?P<year>\d{4})$`),
		regexp.MustCompile(weekday + month + ` ` + day + ` ` + clock + ` (?P<year>\d{4})` + zone + `$`),
		regexp.MustCompile(weekday + month + ` ` + day + ` ` + year + `(?: (?:AT )?` + clock + zone + `)?$`),
		regexp.MustCompile(`^(?P<year>\d{4})[-/](?P<month>\d\d?)[-/]` + day + `(?:[T ]` + clock + zone + `)?$`),
	}
})

func assembleDate(part func(name string) string) *time.Time {
	year, day := number(part("year")), number(part("day"))
	hour, minute, second := number(part("hour")), number(part("minute")), number(part("second"))
	month := number(part("month"))
	if named, err := time.Parse("Jan", part("month")); err == nil {
		month = int(named.Month())
	}
	switch {
	case year < 50:
		year += 2000
	case year < 1000:
		year += 1900
	}
	switch part("half") {
	case "AM":
		hour %= 12
	case "PM":
		hour = hour%12 + 12
	}
	date := time.Date(year, time.Month(month), day, hour, minute, min(second, 59), 0, time.UTC)
	if int(date.Month()) != month || date.Day() != day || minute > 59 || second > 60 {
		return nil
	}
	if date = date.Add(-zoneOffset(part("zone"))); date.Year() > 9999 {
		return nil
	}
	return &date
}

// number returns 0 for a part that is absent.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func zoneOffset(zone string) time.Duration {
	if sign := strings.IndexAny(zone, "+-"); sign >= 0 {
		n := number(strings.ReplaceAll(zone[sign:], ":", ""))
		if len(zone)-sign <= len("+01") {
			n *= 100
		}
		return time.Duration(n/100*60+n%100) * time.Minute
	}
	hours := map[string]time.Duration{
		"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10,
		"BST": 1, "WEST": 1, "CET": 1, "MET": 1, "MEZ": 1, "CEST": 2, "MEST": 2, "MESZ": 2, "EET": 2, "EEST": 3,
		"HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	}
	return hours[zone] * time.Hour
}
