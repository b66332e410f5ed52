package grants

import (
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/jsonfield"
	"pdpp/pkg/connector"
)

// Whole returns a stream as its owner sees it.
func Whole(declared connector.Stream) Stream {
	return Stream{Stream: declared, terms: controldb.GrantStream{AllFields: true}}
}

// TimeFields returns the fields that tell when a record happened, best first. A
// caller who does not see the first has none, since a fallback alone would give other answers.
func (s Stream) TimeFields() []string {
	if len(s.Meaning.Time) == 0 || !s.Shows(s.Meaning.Time[0]) {
		return nil
	}
	return s.Meaning.Time
}

// Moment is when a record happened.
type Moment struct {
	At time.Time
	// AllDay says that the record gives only a date, which begins at At.
	AllDay bool
	// Field is the one that gave it.
	Field string
}

// TimeOf returns when a record happened, or when a series began. A date, or a
// time with no offset, is read in zone.
func (s Stream) TimeOf(data []byte, zone *time.Location) (_ Moment, known bool) {
	for _, field := range s.TimeFields() {
		value := jsonfield.Get(data, field)
		if at, known := InstantIn(value, zone); known {
			return Moment{At: at, AllDay: len(value.Str) == len(time.DateOnly), Field: field}, true
		}
	}
	return Moment{}, false
}

// InstantIn is Instant, except that a date or a time with no offset is read in zone.
func InstantIn(value gjson.Result, zone *time.Location) (time.Time, bool) {
	at, known := Instant(value)
	if known && value.Type == gjson.String && !hasOffset(value.Str) {
		return wallclock.Place(at, zone), true
	}
	return at, known
}

// hasOffset tells an RFC 3339 time from the other texts that Instant reads.
func hasOffset(text string) bool { return strings.ContainsAny(text[len(time.DateOnly):], "Z+-") }
