package grants

import (
	"strings"
	"testing"
)

func TestFetchURLsJoinReferencesAlone(t *testing.T) {
	id := "blob_7k2m9xq4_" + strings.Repeat("0a", 32)
	expand := strings.NewReplacer("ID", id, "URL", `"fetch_url":"/v1/blobs/`+id+`"`).Replace
	for given, want := range map[string]string{
		`{"blob_id":"ID"}`: `{"blob_id":"ID",URL}`,
		`{"a":[{"size":1, "blob_id" : "ID","b":2},{"blob_id":"ID"}]}`: `{"a":[{"size":1, "blob_id" : "ID",URL,"b":2},{"blob_id":"ID",URL}]}`,
		`{"a":"blob_id","b":{"blob_id":"ID"}}`:                        `{"a":"blob_id","b":{"blob_id":"ID",URL}}`,
		`{"text":"{\"blob_id\":\"ID\"}"}`:                             "",
		`{"a \"blob_id":"ID"}`:                                        "",
		`{"blob_id":"blob_short"}`:                                    "",
		`{"blob_id":"ID","fetch_url":"/own"}`:                         "",
	} {
		if want == "" {
			want = given
		}
		if got := string(WithFetchURLs([]byte(expand(given)))); got != expand(want) {
			t.Errorf("%s became %s", given, got)
		}
	}
}
