package grants

import (
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

func TestInstant(t *testing.T) {
	want := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, value := range []string{`"2026-03-01"`, `"2026-03-01T02:00:00+02:00"`, `"2026-03-01 00:00:00"`, `1772323200`, `1772323200000`} {
		if got, known := Instant(gjson.Parse(value)); !known || !got.Equal(want) {
			t.Errorf("%s is %v (known: %t), want %v", value, got, known, want)
		}
	}
	for _, value := range []string{``, `null`, `true`, `"yesterday"`, `"1772323200"`, `["2026-03-01"]`, `1e300`, `1772323200000000`} {
		if got, known := Instant(gjson.Parse(value)); known {
			t.Errorf("%s was read as %v", value, got)
		}
	}
}

func TestKeepFieldsGoesByTheWholeNameAtTheTopLevel(t *testing.T) {
	object := `{ "a.b": 1, "a": {"b": 2, "pin": 3}, "\u0070in": 4, "n": 12345678901234567890.0, "N": 5 }`
	for want, names := range map[string][]string{
		`{"a.b":1}`:                    {"a.b"},
		`{"\u0070in":4}`:               {"pin"},
		`{"n":12345678901234567890.0}`: {"n"},
		`{}`:                           {"*", "b"},
	} {
		if got := string(KeepFields([]byte(object), names)); got != want {
			t.Errorf("%v: got %s, want %s", names, got, want)
		}
	}
}
