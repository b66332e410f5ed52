package ingest

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"pdpp/pkg/connector"
)

var (
	byID   = &connector.Stream{Name: "notes", PrimaryKey: []string{"id"}}
	byPair = &connector.Stream{Name: "notes", PrimaryKey: []string{"id", "range"}}
)

func TestParseGivesTheCanonicalKey(t *testing.T) {
	for _, tt := range []struct {
		stream    *connector.Stream
		line, key string
	}{
		{byID, `{"key":"a/b","data":{"id":"a/b"}}`, "a/b"},
		{byID, `{"key":"7","data":{"id":7}}`, "7"},
		{byID, `{"key":9007199254740993,"data":{"id":9007199254740993}}`, "9007199254740993"},
		{byID, `{"key":["a"],"data":{"id":"a"}}`, "a"},
		{byID, `{"key":"a","op":"delete"}`, "a"},
		{byPair, `{"key":["<u>",42],"data":{"id":"<u>","range":42}}`, `["<u>","42"]`},
		{byPair, `{"key":"[\"u\",\"42\"]","data":{"id":"u","range":42}}`, `["u","42"]`},
		{byPair, `{"key":"u","data":{"id":"u","range":"short"}}`, `["u","short"]`},
	} {
		if change, rejection := Parse(tt.stream, []byte(tt.line), time.Now()); rejection != nil || change.Key != tt.key {
			t.Errorf("%s: key %q, rejection %v; want %q", tt.line, change.Key, rejection, tt.key)
		}
	}
}

func TestParseRejectsWithoutQuoting(t *testing.T) {
	for line, code := range map[string]string{
		`private`:                                                    RejectMalformed,
		`{"key":"private","data":{}`:                                 RejectMalformed,
		"{\"key\":\"private\xff\",\"data\":{}}":                      RejectMalformed,
		`["private"]`:                                                RejectInvalid,
		`{"key":"private"}`:                                          RejectInvalid,
		`{"key":"a","op":"private","data":{}}`:                       RejectInvalid,
		`{"key":"a","stream":"private","data":{}}`:                   RejectInvalid,
		`{"key":"a","emitted_at":"private","data":{}}`:               RejectInvalid,
		`{"data":{"id":"private"}}`:                                  RejectIdentity,
		`{"key":"a","data":{"id":"private"}}`:                        RejectIdentity,
		`{"key":["a","private"],"data":{}}`:                          RejectIdentity,
		`{"key":"` + strings.Repeat("private", 600) + `","data":{}}`: RejectTooLarge,
		`{"key":"a","data":` + strings.Repeat("[", MaxDepth):         RejectTooLarge,
	} {
		_, rejection := Parse(byID, []byte(line), time.Now())
		if rejection == nil || rejection.Code != code || strings.Contains(rejection.Message, "private") {
			t.Errorf("%.60s: %+v, want %s", line, rejection, code)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"key":["a",1],"data":{"id":"a","range":1},"emitted_at":"2024-01-01T00:00:00Z"}`))
	f.Add([]byte(`{"key":"a","op":"delete"}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		change, rejection := Parse(byPair, line, time.Now())
		if rejection == nil && (change.Key == "" || !change.Delete && !json.Valid(change.Data)) {
			t.Errorf("accepted key %q with data %q", change.Key, change.Data)
		}
	})
}
