package client

import (
	"testing"
	"time"

	"pdpp/pkg/api"
)

func TestEncodeQueryKeepsAnEmptyConfirmation(t *testing.T) {
	type query struct {
		Confirm *string   `query:"confirm_id"`
		Brief   bool      `query:"brief"`
		Unset   bool      `query:"unset"`
		Since   time.Time `query:"since"`
		Fields  []string  `query:"fields"`
		api.Page
	}
	sent := query{Confirm: new(""), Brief: true, Since: time.Unix(5, 6).UTC(), Fields: []string{"a", "b"}, Page: api.Page{Limit: 3, Cursor: "a&b"}}
	const want = "brief=true&confirm_id=&cursor=a%26b&fields=a%2Cb&limit=3&since=1970-01-01T00%3A00%3A05.000000006Z"
	if got := encodeQuery(sent).Encode(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
