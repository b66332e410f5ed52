package ui

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// None stands in a table for a value that is absent.
const None = "-"

// Number writes n with thousands separators.
func Number[N int | int64 | uint64](n N) string {
	digits := fmt.Sprint(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count writes "1 record" or "1,204 records".
func Count[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Bytes writes a size in decimal units.
func Bytes(n int64) string {
	if n < 1000 {
		return fmt.Sprintf("%d B", n)
	}
	size, units := float64(n)/1000, "kMGTPE"
	for size >= 999.5 {
		size, units = size/1000, units[1:]
	}
	decimals := 0
	if size < 9.95 {
		decimals = 1
	}
	return fmt.Sprintf("%.*f %cB", decimals, size, units[0])
}

// Time writes an instant in local time, to the minute.
func Time(t time.Time) string {
	if t.IsZero() {
		return None
	}
	return t.Local().Format("2006-01-02 15:04")
}

// Ago writes how far an instant is from now: "5m ago", "in 3d".
func Ago(t time.Time) string {
	switch d := time.Since(t); {
	case t.IsZero():
		return None
	case d.Abs() < time.Minute:
		return "just now"
	case d < 0:
		return "in " + roughly(-d+time.Minute)
	default:
		return roughly(d) + " ago"
	}
}

func roughly(d time.Duration) string {
	switch {
	case d < time.Hour:
		return strconv.Itoa(int(d.Minutes())) + "m"
	case d < 48*time.Hour:
		return strconv.Itoa(int(d.Hours())) + "h"
	}
	return strconv.Itoa(int(d.Hours()/24)) + "d"
}

// Duration writes "40ms", "1.2s", "1h30m" or "7d".
func Duration(d time.Duration) string {
	switch {
	case d < time.Second:
		return d.Round(time.Millisecond).String()
	case d < time.Minute:
		return d.Round(100 * time.Millisecond).String()
	}
	var out strings.Builder
	left := d.Round(time.Second)
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
		if left >= unit {
			fmt.Fprintf(&out, "%d%c", left/unit, "dhms"[i])
			left %= unit
		}
	}
	return out.String()
}

// Quote makes s one word for a shell, for commands that the user may paste.
func Quote(s string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=@%:,./"
	if s != "" && strings.Trim(s, plain) == "" {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
