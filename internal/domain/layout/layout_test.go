package layout

import (
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

func TestRepeatsSaysAllOfARuleOrShowsIt(t *testing.T) {
	for rule, want := range map[string]string{
		"FREQ=DAILY;COUNT=10":                           "Every day, 10 times",
		"FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,TH;WKST=SU":    "Every 2 weeks on Tuesday and Thursday",
		"FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR":              "Every week on weekdays",
		"FREQ=MONTHLY;BYDAY=-1FR":                       "Every month on the last Friday",
		"FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1": "Every month on the last weekday",
		"FREQ=MONTHLY;BYDAY=FR;BYMONTHDAY=13":           "Every month on Friday if it is the 13th",
		"FREQ=YEARLY;BYMONTH=11;BYDAY=4TH":              "Every year on the 4th Thursday in November",
		"FREQ=WEEKLY;UNTIL=20260401T035959Z":            "Every week, until 31 Mar 2026",
		"FREQ=YEARLY;BYWEEKNO=20":                       "By the rule FREQ=YEARLY;BYWEEKNO=20",
		"FREQ=WEEKLY;BYDAY=XX":                          "By the rule FREQ=WEEKLY;BYDAY=XX",
	} {
		event := gjson.Parse(`{"time_zone": "America/New_York", "rrule": "` + rule + `"}`)
		if got := Repeats(event.Get); got != want {
			t.Errorf("%s: got %q, want %q", rule, got, want)
		}
	}
}

func TestAnEventIsOnTheReadersClock(t *testing.T) {
	stream := api.ConnectorStream{Meaning: connector.Meaning{Kind: connector.KindEvent}}
	for data, want := range map[string]string{
		`{"start": "2026-03-02T02:00:00Z", "end": "2026-03-02T06:00:00Z"}`:                "Sun, 1 Mar 2026, 21:00 to Mon, 2 Mar 2026, 01:00 EST",
		`{"start": "2026-03-02", "end": "2026-03-03", "all_day": true}`:                   "Mon, 2 Mar 2026, all day",
		`{"start": "2026-03-02", "end": "2026-03-05", "all_day": true}`:                   "Mon, 2 Mar 2026 to Wed, 4 Mar 2026, all day",
		`{"start": "2026-03-02", "start_local": "2026-03-02T09:00:00", "all_day": false}`: "Mon, 2 Mar 2026, 09:00 (no time zone)",
	} {
		facts := Read([]byte(data), stream, time.FixedZone("EST", -5*3600)).Facts
		if len(facts) != 1 || facts[0].Text != want {
			t.Errorf("%s: got %q, want %q", data, facts, want)
		}
	}
}

func TestFoldHidesOnlyWhatIsQuoted(t *testing.T) {
	const first = "The kitchen tap drips all night long.\nCan you come this week?"
	for reply, want := range map[string]string{
		"Yes.\n\nOn Monday, Ines wrote:\n> Can you come this week?":                             "Yes.|…",
		"> The kitchen tap drips\nA washer.\n> Can you come?\nThursday.":                        "…|A washer.|…|Thursday.",
		"Yes.\nFrom: Ines\nSent: Monday\n\nThe kitchen tap drips all\nnight long. Can you come": "Yes.|…",
		"Yes.\nInes wrote:\nThe kitchen tap drips all night long.\nIt is only a washer.":        "Yes.|…|It is only a washer.",
		"Marit wrote:\nMy own tap is much worse.":                                               "Marit wrote:\nMy own tap is much worse.",
		"Can you come this week?": "Can you come this week?",
	} {
		var folder Folder
		folder.Fold(first)
		var shown []string
		for _, passage := range folder.Fold(reply) {
			if passage.Quoted {
				passage.Text = "…"
			}
			shown = append(shown, passage.Text)
		}
		if got := strings.Join(shown, "|"); got != want {
			t.Errorf("%q: got %q, want %q", reply, got, want)
		}
	}
}

func TestDestinationIsWhereABrowserGoes(t *testing.T) {
	for link, want := range map[string]string{
		"https://bank.example@thief.example/login": "thief.example",
		`https://thief.example\@bank.example/`:     "thief.example",
		"https://bаnk.example/":                    "xn--bnk-6cd.example",
		"HTTP://Shop.example:8080/50%off":          "shop.example",
		"mailto:ines@home.example?subject=Hello":   "ines@home.example",
		"javascript:alert(1)":                      "",
		"/dashboard/records":                       "",
	} {
		if got := Destination(link); got != want {
			t.Errorf("%s: got %q, want %q", link, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`{"start": 7, "rrule": "FREQ=", "attendees": [null, [], "x"], "phones": {"a": [[[[[[1]]]]]]}, "other": [3], "attachments": ["a"]}`)
	f.Add(`[1, "two"]`)
	f.Fuzz(func(t *testing.T, data string) {
		for _, kind := range []string{"", connector.KindMessage, connector.KindEvent, connector.KindContact} {
			page := Read([]byte(data), api.ConnectorStream{Meaning: connector.Meaning{Kind: kind}}, time.UTC)
			for _, fact := range page.Facts {
				if fact.Text == "" {
					t.Errorf("the fact %q is empty", fact.Label)
				}
			}
		}
	})
}
