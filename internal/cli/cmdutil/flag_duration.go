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
