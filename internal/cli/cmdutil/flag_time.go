package cmdutil

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"time"

	"pdpp/internal/cli/ui"
)

// DurationFlag is a positive duration that may count weeks and days.
type DurationFlag struct{ time.Duration }

func (d *DurationFlag) Type() string { return "duration" }

func (d *DurationFlag) String() string {
	if d.Duration == 0 {
		return ""
	}
	return ui.Duration(d.Duration)
}

func (d *DurationFlag) Set(text string) (err error) {
	d.Duration, err = parseDuration(text)
	return err
}

// Seconds rounds up, so that a short duration never reads as none.
func (d *DurationFlag) Seconds() int64 { return int64(math.Ceil(d.Duration.Seconds())) }

func parseDuration(text string) (time.Duration, error) {
	inHours := regexp.MustCompile(`[0-9.]+[dw]`).ReplaceAllStringFunc(text, func(part string) string {
		n, err := strconv.ParseFloat(part[:len(part)-1], 64)
		if err != nil {
			return part
		}
		if part[len(part)-1] == 'w' {
			n *= 7
		}
		return strconv.FormatFloat(n*24, 'f', -1, 64) + "h"
	})
	d, err := time.ParseDuration(inHours)
	if err != nil || d <= 0 {
		return 0, errors.New("give a duration above zero, such as 90s, 15m, 6h, 30d or 2w")
	}
	return d, nil
}

// TimeFlag is an instant: RFC 3339, a local date or time, or a duration before now.
type TimeFlag struct{ time.Time }

func (t *TimeFlag) Type() string { return "time" }

func (t *TimeFlag) String() string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

func (t *TimeFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02T15:04:05", "2006-01-02 15:04", "2006-01-02T15:04"} {
		if parsed, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			t.Time = parsed
			return nil
		}
	}
	ago, err := parseDuration(text)
	if err != nil {
		return errors.New("give a date (2026-03-01), a time (2026-03-01T09:30:00Z) or how long ago (2h, 7d)")
	}
	t.Time = time.Now().Add(-ago)
	return nil
}
