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

func TestDecodeFillsEveryKindOfField(t *testing.T) {
	// An empty confirmation differs from none: it must reach the daemon to be refused.
	sent := query{Confirm: new(""), Brief: true, Since: time.Unix(5, 6).UTC(), Fields: []string{"a", "b"}, Page: api.Page{Limit: 3, Cursor: "a&b"}}
	values, _ := url.ParseQuery("confirm_id=&brief=true&since=1970-01-01T00:00:05.000000006Z&fields=a,b&limit=3&cursor=a%26b")
	var got query
	if err := Decode(values, &got); err != nil || !cmp.Equal(sent, got) {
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
