package textsearch

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestMatches(t *testing.T) {
	for _, test := range []struct {
		text, object string
		want         bool
	}{
		{"INVOICE", `{"a":"the invoices"}`, true},
		{"march invoice", `{"a":"Invoice","b":{"c":["March"]}}`, true},
		{"march invoice", `{"a":"Invoice"}`, false},
		{"subject", `{"subject":"x","a":{"subject":1}}`, false},
		{"null", `{"a":null}`, false},
		{"34.90", `{"total":34.90}`, true},
		{`"board meeting"`, `{"a":"board\r\n  meeting"}`, true},
		{`"board meeting"`, `{"a":"meeting of the board"}`, false},
		{`"board meeting`, `{"a":"board","b":"meeting"}`, false},
		{"cafe", `{"a":"CAFÉ"}`, true},
		{"café", `{"a":"cafe\u0301"}`, true},
		{"café", `{"a":"caf\u00e9"}`, true},
		{"strasse", `{"a":"Straße"}`, true},
		{"istanbul", `{"a":"İstanbul"}`, true},
		{"οδος", `{"a":"ΟΔΌΣ"}`, true},
		{"don't", `{"a":"don’t"}`, true},
		{"file", `{"a":"ﬁle"}`, true},
		{"東京", `{"a":"明日は東京へ"}`, true},
		{"😀", `{"a":"\ud83d\ude00"}`, true},
		{"x", `{"a":"\ud83dx"}`, true},
		{"<a@b.example>", `{"a":"\u003ca@b.example\u003e"}`, true},
		{`c:\new`, `{"a":"C:\\new"}`, true},
		{"a/b", `{"a":"a\/b"}`, true},
		{"next", `{"a":"\next"}`, false},
		{"u003c", `{"a":"\u003c"}`, false},
	} {
		pattern, err := Compile(test.text)
		if err != nil {
			t.Fatal(err)
		}
		if got := pattern.Matches([]byte(test.object)); got != test.want {
			t.Errorf("%s in %s: got %t", test.text, test.object, got)
		}
	}
}

func TestCompileRefusesWhatWouldMatchEverythingOrIsTooLong(t *testing.T) {
	for _, text := range []string{"", " \t", `" "`, "\u0301", "\xff", strings.Repeat("a", MaxBytes+1), strings.Repeat("a ", MaxTerms+1)} {
		if _, err := Compile(text); err == nil {
			t.Errorf("%.20q was accepted", text)
		}
	}
}

func TestFindQuotesTheValueWithMostTermsFromJustBeforeTheMatch(t *testing.T) {
	pattern, _ := Compile("blue pot")
	object := `{"subject":"Blue","to":"nobody","body":"` + strings.Repeat("Größe  é ", 50) + `under\nthe blue flowerpot"}`
	want := Found{Fields: []string{"subject", "body"}, Field: "body", Snippet: "…é under the blue flowerpot"}
	if diff := cmp.Diff(want, pattern.Find([]byte(object))); diff != "" {
		t.Error(diff)
	}
}
