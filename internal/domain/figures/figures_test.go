package figures_test

import (
	"errors"
	"strings"
	"testing"

	"pdpp/internal/domain/figures"
)

func TestAmounts(t *testing.T) {
	for cell, want := range map[string]string{
		"0": "0", "+007": "7", "-.5": "-0.5", "12,5": "12.5", "0,125": "0.125", "1234.567": "1234.567", "1,23,456.70": "123456.70",
		"1 234,50 €": "1234.50 EUR", "1’234.50": "1234.50", "1 400,000": "1400.000", "1.200.000": "1200000", "($3.10)": "-3.10 $", "3.10-": "-3.10",
		"−3": "-3", "'-0.68'": "-0.68", "-£42.10": "-42.10 GBP", "£-42.10": "-42.10 GBP", "42.10 Dr": "-42.10", "1,850.00CR": "1850.00",
		"42,10 S": "-42.10", "R$ 1.850,00": "1850.00 BRL", "Rs.50": "50 Rs", "USD $5": "5 USD", "1.200,- Kč": "1200.00 CZK", "▲３００円": "-300 JPY",
		"٤٢٫١٠": "42.10", "EUR-5,00": "-5.00 EUR", "-4.21E+01": "-42.1", "5e-08": "0.00000005", "1,2E+03": "1200", "1.23E+11": "",
		"": "", "-": "", "--8": "", "1,2,3": "", "2026-03-02": "", "02.03.2026": "", "NaN": "", "12 kg": "", "5%": "", "(5": "", "5 EUR USD": "", "0123 456": "",
	} {
		got, err := figures.UnknownMark.Parse(cell)
		if text := strings.TrimSpace(got.Value + " " + got.Currency); text != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", cell, text, err, want)
		}
	}
}

func TestTheColumnSettlesAnAmount(t *testing.T) {
	if _, err := figures.UnknownMark.Parse("1.850"); !errors.Is(err, figures.ErrAmbiguousAmount) {
		t.Errorf("alone: got %v", err)
	}
	for other, want := range map[string]string{"-61,25": "1850", "2.000.000": "1850", "61.25": "1.850", "0.850": "1.850", "61": "", "2,100": ""} {
		if got, _ := figures.UnknownMark.Or([]string{"1.850", other}).Parse("1.850"); got.Value != want {
			t.Errorf("beside %s: got %q, want %q", other, got.Value, want)
		}
	}
}

func TestDates(t *testing.T) {
	for _, c := range []struct {
		order      figures.DateOrder
		cell, want string
	}{
		{"", "2024-03-04 18:22:10 UTC", "2024-03-04T18:22:10Z"}, {"", "2024-03-04T18:22:10.5+01:00", "2024-03-04T17:22:10Z"},
		{"", "2026-03-02 12:34:56 -0500", "2026-03-02T17:34:56Z"}, {"", "3/14/24 12:05 AM", "2024-03-14T00:05:00Z"}, {"", "3/14/24 1:05 PM CST", "2024-03-14"},
		{"", "2024-3-4", "2024-03-04"}, {"", "04.03.2024 18:22", "2024-03-04T18:22:00Z"}, {"", "2026.03.02.", "2026-03-02"}, {"", "20260302", "2026-03-02"},
		{"", "2 Sept 2026", "2026-09-02"}, {"", "Mon, March 2nd, 2026", "2026-03-02"}, {"", "02MAR26", "2026-03-02"}, {"", "2 de marzo de 2026", "2026-03-02"},
		{"", "mar. 3 févr. 2026", "2026-02-03"}, {"", "2. März 2026", "2026-03-02"}, {"", "2026. márc. 2.", "2026-03-02"}, {"", "2 мая 2026 г.", "2026-05-02"},
		{"", "2026年3月2日", "2026-03-02"}, {"", "2026년 3월 2일", "2026-03-02"},
		{"dmy", "03/04/2024", "2024-04-03"}, {"mdy", "03/04/2024", "2024-03-04"}, {"ymd", "24/03/04", "2024-03-04"}, {"dmy", "02032026", "2026-03-02"},
		{"", "03/04/2024", ""}, {"dmy", "03/14/2024", ""}, {"", "45355", ""}, {"", "2026-02-30", ""}, {"", "March 2026", ""}, {"", "2 jui 2026", ""},
		{"", "1.234,56", ""}, {"", "Paid 2026-03-02", ""}, {"", "12:30", ""},
	} {
		got, err := c.order.Parse(c.cell)
		if (err != nil) != (c.want == "") || err == nil && got.String() != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestTheColumnSettlesADate(t *testing.T) {
	for other, want := range map[string]figures.DateOrder{"13/04/2026": "dmy", "04/13/2026": "mdy", "05/05/2026": "", "2026-04-13": ""} {
		if got := figures.UnknownOrder.Or([]string{"03/04/2026", other}); got != want {
			t.Errorf("beside %s: got %q, want %q", other, got, want)
		}
	}
}

func FuzzCells(f *testing.F) {
	f.Add("-£1,850.00 Dr")
	f.Add("Mon, 2 March 2026 12:34:56 +0100")
	f.Fuzz(func(t *testing.T, cell string) {
		if amount, err := figures.Comma.Parse(cell); err == nil && len(cell) < 300 {
			if again, err := figures.Point.Parse(amount.Value); err != nil || again.Value != amount.Value {
				t.Errorf("%q gave %q, and that gave %q, %v", cell, amount.Value, again.Value, err)
			}
		}
		if date, err := figures.DayFirst.Parse(cell); err == nil && !figures.IsDate(date.Day()) {
			t.Errorf("%q gave %q", cell, date.Day())
		}
	})
}
