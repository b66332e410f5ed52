package reads

import (
	"net/url"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/registry"
	"pdpp/pkg/api"
)

func OneOf(param, value string, allowed ...string) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return api.Invalid(param, "The %s must be %s.", param, Listed(allowed, "or"))
}

// Listed writes "a, b or c".
func Listed(names []string, conjunction string) (text string) {
	for i, name := range names {
		switch {
		case i == 0:
			text = name
		case i == len(names)-1:
			text += " " + conjunction + " " + name
		default:
			text += ", " + name
		}
	}
	return text
}

func TimeZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil, api.Invalid("time_zone", "The time_zone must be an IANA name, such as Europe/Oslo.")
	}
	return zone, nil
}

// InstantIn is grants.Instant, except that a date or a time with no offset is read in zone.
func InstantIn(value gjson.Result, zone *time.Location) (time.Time, bool) {
	for _, layout := range []string{time.DateOnly, "2006-01-02T15:04:05"} {
		if len(value.Str) == len(layout) {
			if at, err := time.ParseInLocation(layout, value.Str, zone); err == nil {
				return at, true
			}
		}
	}
	return grants.Instant(value)
}

func ChosenStreams(connector *registry.Connector, only string) ([]string, error) {
	if only == "" {
		return slices.Sorted(slices.Values(connector.StreamNames())), nil
	}
	_, err := connector.FindStream(only)
	return []string{only}, err
}

// RecordPath returns the path at which a bearer reads a record.
func RecordPath(connectionID, stream, key string) string {
	return "/v1/streams/" + url.PathEscape(stream) + "/records/" + url.PathEscape(key) + "?connection_id=" + connectionID
}
