package wallclock

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// ZoneName returns the IANA name of the local time zone, or "UTC" if it has none.
func ZoneName() string {
	name, set := os.LookupEnv("TZ")
	name = strings.TrimPrefix(name, ":")
	if !set {
		name = "/etc/localtime"
	}
	if target, err := os.Readlink(name); err == nil && strings.HasPrefix(name, "/") {
		name = target
	} else if text, err := os.ReadFile("/etc/timezone"); err == nil && !set {
		name = strings.TrimSpace(string(text))
	}
	if _, inFolder, found := strings.Cut(name, "zoneinfo/"); found {
		name = inFolder
	}
	if _, err := time.LoadLocation(name); err != nil || name == "" || name == "Local" {
		return "UTC"
	}
	return name
}

// PeriodName shortens the start of a period, such as "2026-04-01", to what tells
// it from its neighbours: "2026-04", "2026 Q2" or "2026". Other text stays as it is.
func PeriodName(start, period string) string {
	at, err := time.Parse(time.DateOnly, start)
	switch {
	case err != nil:
	case period == "month":
		return at.Format("2006-01")
	case period == "quarter":
		return fmt.Sprintf("%s Q%d", at.Format("2006"), (at.Month()+2)/3)
	case period == "year":
		return at.Format("2006")
	}
	return start
}
