package queryparams

import (
	"errors"
	"net/url"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/pkg/api"
)

type query struct {
	Confirm *string   `query:"confirm_id"`
	Brief   bool      `query:"brief"`
	Since   time.Time `query:"since"`
	Fields  []string  `query:"fields"`
	api.Page
}

func TestRoundTrip(t *testing.T) {
	// An empty confirmation differs from none: it must reach the daemon to be refused.
	sent := query{Confirm: new(""), Brief: true, Since: time.Unix(5, 6).UTC(), Fields: []string{"a", "b"}, Page: api.Page{Limit: 3, Cursor: "a&b"}}
	var got query
	if err := Decode(Encode(sent), &got); err != nil || !cmp.Equal(sent, got) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDecodeNamesTheFaultyParameter(t *testing.T) {
	for text, param := range map[string]string{
		"confirmid=x": "confirmid", "confirm_id=a&confirm_id=b": "confirm_id", "brief=maybe": "brief", "limit=-1": "limit", "since=yesterday": "since",
	} {
		values, _ := url.ParseQuery(text)
		if refusal, ok := errors.AsType[*api.Error](Decode(values, &query{})); !ok || refusal.Param != param {
			t.Errorf("%s: %v", text, refusal)
		}
	}
}
