package querylang

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/figures"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/connector"
)

var (
	mailShape = Shape{
		Declared: []string{"from", "from_address", "to", "cc", "subject", "body", "labels", "date", "original"},
		Meaning: connector.Meaning{
			Kind: connector.KindMessage, Time: connector.Names{"date"}, Addresses: connector.Names{"from", "to", "cc"},
			Labels: connector.Names{"labels"}, Size: connector.Names{"original.size_bytes"},
		},
		Time: dateOf, Nests: func(Field) bool { return false },
	}
	rowShape = Shape{
		Declared: []string{"date", "amount", "payee", "values"}, Lexical: []string{"values"},
		Meaning: connector.Meaning{Time: connector.Names{"date"}, Title: connector.Names{"payee"}, Amount: "amount", Columns: "values"},
		Time:    dateOf, Nests: func(Field) bool { return true },
		Instant: instantOf,
	}
	cardShape = Shape{Declared: []string{"phones", "private"}, Meaning: connector.Meaning{Addresses: connector.Names{"phones"}}}
	today     = time.Date(2026, 3, 31, 12, 0, 0, 0, time.UTC)
)

func dateOf(object []byte) (time.Time, bool) { return instantOf(gjson.GetBytes(object, "date")) }

func instantOf(value gjson.Result) (time.Time, bool) {
	date, err := figures.UnknownOrder.Parse(value.Str)
	return date.Time, err == nil
}

func TestOperators(t *testing.T) {
	for _, test := range []struct {
		shape               Shape
		object              string
		hit, miss, unjudged []string
	}{{
		shape: mailShape,
		object: `{"from":"Ann <ann@example.org>","from_address":"ann@example.org","to":"joann@example.com, \"Bo\" <bo@example.org.uk>","subject":"Rent",
			"body":"Where is the spare\n\u003e \u003e key? المَدْرَسَة كريمي","labels":["INBOX","Unread","Home/Repairs","[Gmail]/Sent Mail"],"date":"2026-02-28T13:00:00Z","original":{"size_bytes":2048}}`,
		hit: []string{
			`with:ANN@example.org`, `with:(x@example.org OR joann@example.com)`, `from:=ann@example.org`, `to:=bo@example.org.uk`, `subject:=rent`, `subject:==Rent`,
			`label:=inbox`, `label:=(x OR unread)`, `in:inbox`, `in:sent`, `in:home-repairs`, `in:anywhere`, `is:unread`, `-is:starred`, `larger:1K`, `smaller:2.5kb`,
			`older_than:30d`, `newer_than:1m`, `"spare key"`, `المدرسة`, `کریمی`, `-amount:>5`,
		},
		miss: []string{
			`with:ann@example.com`, `with:bo@example.org`, `subject:=ren`, `subject:==rent`, `from:==ann@example.org`, `label:=home`, `in:repairs`, `is:read`,
			`larger:2K`, `smaller:2048`, `older_than:1y`, `amount:>5`,
		},
	}, {
		shape: mailShape, object: `{"subject":"Rent"}`,
		hit: []string{`rent OR before:2020`}, miss: []string{`gas before:2020`, `in:inbox`},
		unjudged: []string{`before:2020`, `-before:2020`, `rent older_than:1d`, `gas OR after:2020`, `larger:1`, `is:read`, `-is:unread`},
	}, {
		shape: mailShape, object: `{"labels":["Inbox"]}`, hit: []string{`-is:starred`}, unjudged: []string{`is:read`, `is:unread`},
	}, {
		shape: Shape{
			Declared: []string{"labels", "unread", "starred", "original"}, Meaning: mailShape.Meaning,
			Shows: func(field string) bool { return field == "labels" },
		},
		object: `{"labels":["Inbox"],"unread":true,"starred":true,"original":{"size_bytes":9}}`,
		miss:   []string{`is:starred`}, unjudged: []string{`is:unread`, `larger:1`},
	}, {
		shape:  rowShape,
		object: `{"date":"2026-03-02","amount":"-1275.00","payee":"Café \"Wren\"","values":{"Amount":"1,275.00","Date":"2 Mar 2026","In":"7","Soll/Haben":"S","Rate":"1.850"}}`,
		hit: []string{
			`1275`, `1275.0`, `1.275,00`, `£1,275`, `"-1275"`, `amount:=-1275`, `amount:<-1,000`, `amount:<=-1275`, `amount:1,275`, `date:mar`, `date:>=2026-03 date:<2026-03-03`,
			`payee:="cafe \"wren\""`, `"Soll/Haben":=s`, `values.amount:=="1,275.00"`, `in:7`, `in:>6`,
		},
		miss:     []string{`1276`, `amount:>100`, `amount:=1275`, `amount:<-1275`, `date:>2026-03`, `payee:=cafe`, `in:inbox`, `other:>1`},
		unjudged: []string{`rate:>2`},
	}, {
		shape: rowShape, object: `{"values":{"Name":"Wren"}}`, unjudged: []string{`amount:>0`, `-amount:>0`},
	}, {
		shape: cardShape, object: `{"phones":[{"value":"+44 (0)7700 900123"},{"value":"tel:(202) 555-0147"}],"private":true}`,
		hit:  []string{`with:+447700900123`, `with:07700 900123`, `with:"0044 7700 900123"`, `with:+1-202-555-0147`, `is:private`},
		miss: []string{`with:700900123`, `with:555-0147`, `with:+337700900123`, `larger:1`},
	}} {
		for want, queries := range map[Verdict][]string{Hit: test.hit, Miss: test.miss, Unjudged: test.unjudged} {
			for _, text := range queries {
				plan := Must(ParseAt(text, time.UTC, today)).Plan(test.shape)
				if got := plan.Judge([]byte(test.object)); got != want {
					t.Errorf("%s: verdict %d, want %d", text, got, want)
				}
				if want != Miss && !mayMatch(plan, test.object) {
					t.Errorf("an index would miss %s", text)
				}
			}
		}
	}
}

func TestEqualsFindsJustItsValue(t *testing.T) {
	values := []string{`Shell`, `SHELL`, `Shell `, `Shell Recharge`, `“Wren”`, `"Wren"`, `a\"b\u0041`, "two\n> lines", `-4`, `-4.0`, `(x) OR y`, "\u0301", `true`}
	for _, field := range []string{"payee", "values.Soll/Haben (€)"} {
		for _, sought := range values {
			plan := Must(Parse(Equals(field, sought, true), time.UTC)).Plan(rowShape)
			for _, value := range values {
				text := string(Must(json.Marshal(value)))
				object := `{"payee":` + text + `,"values":{"Soll/Haben (€)":` + text + `}}`
				if got := plan.Matches([]byte(object)) && mayMatch(plan, object); got != (value == sought) {
					t.Errorf("%s in %s: %t", Equals(field, sought, true), object, got)
				}
			}
		}
	}
}

func TestASeriesIsJudgedByOneOccurrenceAtATime(t *testing.T) {
	shape := Shape{Time: dateOf, Series: func([]byte) func(since, until time.Time) (bool, error) {
		return func(since, until time.Time) (bool, error) {
			return slices.ContainsFunc([]time.Time{today.AddDate(-2, 0, 0), today}, func(at time.Time) bool { return !at.Before(since) && at.Before(until) }), nil
		}
	}}
	for text, want := range map[string]Verdict{
		`before:2027`: Hit, `before:2025`: Partial, `after:2026-03 before:2026-04`: Partial, `after:2025 before:2026`: Miss, `after:2027`: Miss, `-after:2025`: Partial,
	} {
		if got := Must(Parse(text, time.UTC)).Plan(shape).Judge([]byte(`{}`)); got != want {
			t.Errorf("%s: verdict %d, want %d", text, got, want)
		}
	}
}
