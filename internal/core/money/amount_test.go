package money

import (
	"testing"

	"github.com/tidwall/gjson"
)

func TestAmountsAreReadAsPeopleWriteThem(t *testing.T) {
	for written, want := range map[string]string{
		`-42.10`: "-42.10", `9007199254740993`: "9007199254740993", `1.5e3`: "1500", `"+007"`: "7", `"-.5"`: "-0.5", `"£1,850.00"`: "1850.00",
		`"1.850,00 €"`: "1850.00", `"1 850,5"`: "1850.5", `"1'850.00"`: "1850.00", `"1,850"`: "1850", `"0,125"`: "0.125", `"1,23,456.7"`: "123456.7",
		`"(8.30)"`: "-8.30", `"8,30-"`: "-8.30", `"−$8"`: "-8",
		`""`: "", `"-"`: "", `"8.30 DR"`: "", `"2026-03-02"`: "", `"1.2.3"`: "", `"--8"`: "", `1e999`: "", `true`: "",
	} {
		got := ""
		if amount, ok := ParseAmount(gjson.Parse(written)); ok {
			got = amount.String()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", written, got, want)
		}
	}
}
