package access

import (
	"errors"
	"time"

	"pdpp/internal/cli/cmdutil"
)

// timeFlag is an instant: RFC 3339, a local date or time, or a duration before now.
type timeFlag struct{ time.Time }

func (t *timeFlag) Type() string { return "time" }

func (t *timeFlag) String() string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

func (t *timeFlag) Set(text string) error {
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02T15:04:05", "2006-01-02 15:04", "2006-01-02T15:04"} {
		if parsed, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			t.Time = parsed
			return nil
		}
	}
	var ago cmdutil.DurationFlag
	if ago.Set(text) != nil {
		return errors.New("give a date (2026-03-01), a time (2026-03-01T09:30:00Z) or how long ago (2h, 7d)")
	}
	t.Time = time.Now().Add(-ago.Duration)
	return nil
}
