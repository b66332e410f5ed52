package recurrence

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pdpp/internal/base/wallclock"
)

func starts(t testing.TB, rule, first string) (found []time.Time, since, until time.Time, err error) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	wall, err := time.Parse("2006-01-02 15:04", first)
	if err != nil {
		t.Fatal(err)
	}
	since = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	until = since.AddDate(1, 0, 0)
	found, err = Starts(rule, wallclock.Place(wall, berlin), since, until, 3)
	return found, since, until, err
}

func TestStarts(t *testing.T) {
	for _, c := range [][3]string{
		{"FREQ=WEEKLY", "2026-03-24 19:00", "03-24 18:00, 03-31 17:00, 04-07 17:00"},
		{"FREQ=DAILY", "2026-03-28 02:30", "03-28 01:30, 03-29 01:30, 03-30 00:30"},
		{"FREQ=DAILY", "2026-10-24 02:30", "10-24 00:30, 10-25 00:30, 10-26 01:30"},
		{"FREQ=MONTHLY", "2026-01-31 10:00", "01-31 09:00, 03-31 08:00, 05-31 08:00"},
		{"freq=monthly;byday=MO,TU,WE,TH,FR;bysetpos=-1;", "2020-01-31 10:00", "01-30 09:00, 02-27 09:00, 03-31 08:00"},
		{"FREQ=YEARLY", "1604-07-19 12:00", "07-19 10:00"},
		{"FREQ=WEEKLY;BYDAY=TU;COUNT=2", "2026-03-02 10:00", "03-02 09:00, 03-03 09:00"},
		{"FREQ=DAILY;COUNT=3", "2025-12-30 10:00", "01-01 09:00"},
		{"FREQ=DAILY;UNTIL=20260303T090000Z", "2026-03-02 10:00", "03-02 09:00, 03-03 09:00"},
		{"FREQ=DAILY;UNTIL=20260303", "2026-03-02 23:00", "03-02 22:00, 03-03 22:00"},
		{"FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", "2020-01-01 10:00", ""},
	} {
		found, _, _, err := starts(t, c[0], c[1])
		var got []string
		for _, at := range found {
			got = append(got, at.UTC().Format("01-02 15:04"))
		}
		if strings.Join(got, ", ") != c[2] || err != nil {
			t.Errorf("%s from %s: got %q, %v; want %s", c[0], c[1], got, err, c[2])
		}
	}
}

func TestRulesThatCannotBeFollowed(t *testing.T) {
	for _, rule := range []string{"", "W1 TU #8", "FREQ=SECONDLY", "FREQ=DAILY;INTERVAL=99999999999", "FREQ=MONTHLY;BYDAY=53MO", "RSCALE=HEBREW;FREQ=YEARLY"} {
		if found, _, _, err := starts(t, rule, "2026-03-02 10:00"); err == nil {
			t.Errorf("%q gave %v", rule, found)
		}
	}
}

func FuzzStarts(f *testing.F) {
	f.Add("FREQ=MONTHLY;INTERVAL=2;BYDAY=-1FR,2MO;BYHOUR=2,3;COUNT=90;WKST=SU;UNTIL=20261201")
	f.Fuzz(func(t *testing.T, rule string) {
		found, since, until, _ := starts(t, rule, "2025-03-02 10:00") // most rules are refused
		for _, at := range found {
			if at.Before(since) || !at.Before(until) {
				t.Errorf("%v is outside the range", at)
			}
		}
	})
}
