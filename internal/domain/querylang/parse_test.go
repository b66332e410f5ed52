package querylang

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

const letter = `{"id":"abc123","subject":"Re: Boiler visit","from":"Ines <ines@example.com>","to":"tobin@example.com","cc":"marit@example.com",
	"date":"2026-03-01T23:30:00Z","body":"Call (202) 555-0147 or see https://example.com/f(x) at 10:30","labels":["Home Repairs"],
	"attachments":["quote.pdf"],"bcc":"","seen":false,"values":{"Purchase date":"March","Amount":-42.1}}`

var letterShape = Shape{
	Declared: []string{"id", "subject", "from", "to", "cc", "bcc", "date", "body", "labels", "attachments", "seen", "values"},
	Lexical:  []string{"subject", "from", "to", "cc", "body", "labels", "values"}, Meaning: connector.Meaning{Time: connector.Names{"date"}},
	Time: func(object []byte) (time.Time, bool) { return gjson.GetBytes(object, "date").Time(), true },
}

func planOf(t *testing.T, text string) *Plan {
	t.Helper()
	query, err := Parse(text, time.FixedZone("", 3600))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return query.Plan(letterShape)
}

func TestQuerySyntax(t *testing.T) {
	for want, queries := range map[bool][]string{
		true: {
			`boiler visit`, `boiler AND visit`, `“boiler visit”`, `boiler -gas`, `gas OR boiler`, `visit gas OR boiler`, `-(gas boiler)`, `-"visit boiler"`,
			`from:ines`, `FROM:ines@example.com`, `to:marit`, `subject:"boiler visit"`, `subject:(gas OR boiler)`, `label:repairs`, `-label:spam`,
			`has:attachment`, `-has:bcc`, `filename:pdf`, `id:abc`, `seen:false`, `purchase_date:march`, `values.amount:42`, `amount:-42.1`,
			`after:2026/3/2`, `before:2026-03-03`, `after:2026`, `before:"2026-04"`, `before:2026-03-01T23:30:01Z`,
			`Re: boiler`, `https://example.com/f(x)`, `(f(x))`, `10:30`, `(202)5550147`, `(202) 5550147 boiler`, `(gas OR 202 5550147)`, `body:2025550147`,
		},
		false: {
			`boiler gas`, `-boiler`, `gas boiler OR visit`, `"visit boiler"`, `from:tobin`, `subject:call`, `subject:(gas boiler)`, `-has:attachment`,
			`has:seen`, `abc123`, `seen:true`, `amount:march`, `labels.amount:42`, `before:2026-03-02`, `after:2026-03-03`, `-2025550147`, `--boiler`,
		},
	} {
		for _, text := range queries {
			if planOf(t, text).Matches([]byte(letter)) != want {
				t.Errorf("%s: want %t", text, want)
			}
		}
	}
}

func TestABadQuerySaysWhatAndWhere(t *testing.T) {
	for text, want := range map[string]string{
		`é "spare key`:     "at character 3, this quote is never closed",
		`a (b OR c`:        "at character 3, this ( is never closed",
		`(`:                "at character 1, this ( is never closed",
		`a b)`:             "at character 4, this ) closes nothing",
		`a ()`:             "at character 3, these brackets are empty",
		`a OR`:             "at character 3, OR needs something after it",
		`a OR OR b`:        "at character 6, OR needs something before it",
		`a from: ines`:     "at character 3, from: needs a value",
		`after:03/01/2026`: `at character 7, "03/01/2026" is not a date`,
		`before:2026-2-30`: `at character 8, "2026-2-30" is not a date`,
		`has:1`:            "at character 5, has: takes the name of a field",
		`a ""`:             "at character 3, there is nothing to search for",
	} {
		_, err := Parse(text, time.UTC)
		if _, located := errors.AsType[*SyntaxError](err); !located || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestMarksCoverWhatWasWritten(t *testing.T) {
	for _, test := range [][3]string{
		{`cafe -au from:lait`, "Un CAFE\u0301 au lait, café", "Un [CAFE\u0301] au lait, [café]"},
		{`strasse str`, "Die Straße", "Die [Straße]"},
		{`東京 へ`, "は東\n京 へ", "は[東\n京] [へ]"},
		{`2025550147`, "Call (202) 555-0147.", "Call ([202) 555-0147]."},
		{`body:"a b"`, "a \n b", "[a \n b]"},
	} {
		text, marked, at := test[1], "", 0
		for _, span := range planOf(t, test[0]).Marks("body", text) {
			marked, at = marked+text[at:span.Start]+"["+text[span.Start:span.End]+"]", span.End
		}
		if marked += text[at:]; marked != test[2] {
			t.Errorf("%s: %q", test[0], marked)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`a -b OR (from:"c d" has:x) after:2026 (202) 555-0147`)
	f.Add(`a:=("b\"" OR c) "d e":>=1,5 with:+44 7700 900123 -in:x is:read larger:1M older_than:1y f:==g -4.50`)
	f.Fuzz(func(t *testing.T, text string) {
		if query, err := Parse(text, time.UTC); err == nil {
			plan := query.Plan(letterShape)
			if plan.Matches([]byte(letter)) && !mayMatch(plan, letter) {
				t.Errorf("an index would miss %q", text)
			}
			plan.Find([]byte(letter))
			plan.Marks("body", text)
		}
	})
}
