package querylang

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
		{"Michal Welnicz", `{"a":"Michał Wełnicz"}`, true},
		{"Soren Durda", `{"a":"SØREN Đurđa"}`, true},
		{"coeur aero", `{"a":"Cœur Ærø"}`, true},
		{"cœur", `{"a":"coeur"}`, true},
		{"東京", `{"a":"明日は東\n京へ"}`, true},
		{"東京", `{"a":["東 ","京"]}`, false},
		{"会議 東京", `{"a":"東京で会議"}`, true},
		{"ガス", `{"a":"ｶﾞｽ料金"}`, true},
		{"ประชุม", `{"a":"พรุ่งนี้มีประ\u200bชุมตอนเช้า"}`, true},
		{"7700900123", `{"a":"+44 7700 900123"}`, true},
		{"+447700900123", `{"a":"+44 7700 900123"}`, true},
		{"07700 900123", `{"a":"+447700900123"}`, true},
		{"202-555-0147", `{"a":"(202) 555‑0147"}`, true},
		{"(202) 555-0188", `{"a":"+12025550188"}`, true},
		{"555-0188", `{"a":"+12025550188"}`, true},
		{"555-0188", `{"a":["555","0188"]}`, false},
		{"2024 2025", `{"a":"2025","b":"2024"}`, true},
		{"2026-03-02", `{"a":"order 20260302"}`, false},
		{"12345.67", `{"a":1234567}`, false},
		{"true", `{"a":true}`, false},
		{"u003c", `{"a":"\u003c"}`, false},
	} {
		pattern, err := Words(test.text)
		if err != nil {
			t.Fatal(err)
		}
		if got := pattern.Plan(Shape{}).Matches([]byte(test.object)); got != test.want {
			t.Errorf("%s in %s: got %t", test.text, test.object, got)
		}
	}
}

func TestWordsRefusesWhatWouldMatchEverythingOrIsTooLong(t *testing.T) {
	for _, text := range []string{"", " \t", `" "`, "\u0301", "\xff", strings.Repeat("a", MaxBytes+1), strings.Repeat("a ", MaxTerms+1)} {
		if _, err := Words(text); err == nil {
			t.Errorf("%.20q was accepted", text)
		}
	}
}

func TestFindQuotesTheValueWithMostTermsFromJustBeforeTheMatch(t *testing.T) {
	pattern, _ := Words("blue pot")
	object := `{"subject":"Blue","to":"nobody","body":"` + strings.Repeat("Größe  é ", 50) + `under\nthe blue flowerpot"}`
	want := Found{Fields: []string{"subject", "body"}, Field: "body", Snippet: "…é under the blue flowerpot"}
	if diff := cmp.Diff(want, pattern.Plan(Shape{}).Find([]byte(object))); diff != "" {
		t.Error(diff)
	}
}
