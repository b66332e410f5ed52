package table

import (
	"errors"
	"io"
	"strings"
	"testing"
)

// readRecords returns the records, each as its cells with a bar between, and the reasons notified.
func readRecords(text string) (records, reasons string, err error) {
	reader, err := NewRecords(strings.NewReader(text), "f", Options{}, func(_ int, reason, _ string, _ ...any) {
		reasons = strings.TrimSpace(reasons + " " + reason)
	})
	for err == nil {
		var record Row
		if record, err = reader.Next(); err == nil {
			records += strings.Join(record.Cells, "|") + " / "
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimSuffix(records, " / "), reasons, err
}

type statementCase struct{ text, want, reasons string }

func checkRecords(t *testing.T, cases map[string]statementCase) {
	t.Helper()
	for name, c := range cases {
		if got, reasons, err := readRecords(c.text); got != c.want || reasons != c.reasons || err != nil {
			t.Errorf("%s:\n got %q, %q, %v\nwant %q, %q", name, got, reasons, err, c.want, c.reasons)
		}
	}
}

const (
	twoRows   = "2026-03-02;Baker;-4,10\n2026-03-05;Wages;1.200,00\n"
	statement = "Date;Text;Amount\n" + twoRows
	twoKept   = "2026-03-02|Baker|-4,10 / 2026-03-05|Wages|1.200,00"
)

func TestRowsThatAreNoRecordsAreNamedAndLeftOut(t *testing.T) {
	checkRecords(t, map[string]statementCase{
		"sum in any language": {statement + "Kopā;;1.195,90\n", twoKept, "summary_row"},
		"sum without a label": {statement + ";;1.195,90\n", twoKept, "summary_row"},
		"dated total":         {statement + "2026-03-31;Total;1.195,90\n", twoKept, "summary_row"},
		"money in and out":    {statement + "Ein;;1.200,00\nAus;;-4,10\n", twoKept, "summary_row summary_row"},
		"balances as amounts": {"Date;Text;Amount\n;Alku;100,00\n" + twoRows + ";Loppu;1.295,90\n", twoKept, "summary_row summary_row"},
		"one named balance":   {statement + ";Kontostand;77,00\n", twoKept, "summary_row"},
		"subtotals":           {statement + "März;;1.195,90\n2026-04-01;Bus;-2,00\n2026-04-02;Tram;-3,00\nApril;;-5,00\nJahr;;1.190,90\n", twoKept + " / 2026-04-01|Bus|-2,00 / 2026-04-02|Tram|-3,00", "summary_row summary_row summary_row"},
		"dated balances": {"Date,Text,Amount,Running\n03/01/2026,Start,,10.00\n03/02/2026,Bus,-2.00,8.00\n03/03/2026,Tea,-3.00,5.00\n03/31/2026,End,,5.00\n",
			"03/02/2026|Bus|-2.00|8.00 / 03/03/2026|Tea|-3.00|5.00", "summary_row summary_row"},
		"two columns of amounts": {"Text,Date,Out,In\nBus,2 Mar 2026,2.00,\nTea,3 Mar 2026,3.00,\nPay,4 Mar 2026,,9.00\nTogether,,5.00,9.00\n",
			"Bus|2 Mar 2026|2.00| / Tea|3 Mar 2026|3.00| / Pay|4 Mar 2026||9.00", "summary_row"},
		"no dates":                  {"Item,Price\nTea,2.00\nBun,3.00\nTotal,5.00\n", "Tea|2.00 / Bun|3.00", "summary_row"},
		"yen":                       {"日付,摘要,金額\n2026年3月2日,パン,-410\n2026年3月5日,給与,\"120,000\"\n合計,,\"119,590\"\n", "2026年3月2日|パン|-410 / 2026年3月5日|給与|120,000", "summary_row"},
		"full-width digits":         {"日付,摘要,金額\n２０２６/３/２,パン,－４１０\n合計,,－４１０\n", "２０２６/３/２|パン|－４１０", "summary_row"},
		"serial dates":              {"Date,Text,Amount,Balance\n,Start,,10.00\n46083,Bus,-2.00,8.00\n46084,Tea,-3.00,5.00\n", "46083|Bus|-2.00|8.00 / 46084|Tea|-3.00|5.00", "summary_row"},
		"dated balances as amounts": {"Date;Text;Amount\n2026-03-01;Solde initial;100,00\n" + twoRows + "2026-03-31;Solde final;1.295,90\n", twoKept, "summary_row summary_row"},
		"balances set apart":        {statement + "\n2026-03-01;Anfangssaldo;5,00\n2026-03-31;Endsaldo;7,00\n", twoKept, "summary_row summary_row"},
		"label in the amount":       {"Data;Kwota;Saldo\n2026-03-02;-1,00;9,00\n2026-03-03;-2,00;7,00\n;Razem stan;7,00 PLN\n", "2026-03-02|-1,00|9,00 / 2026-03-03|-2,00|7,00", "summary_row"},
		"turnover": {"Дата;Текст;Приход;Расход\nдд.мм.гг;;руб.;руб.\n;Входящий остаток;10,00;\n02.03.26;Чай;;1,00\n03.03.26;Долг;4,00;\n;Обороты;4,00;1,00\n",
			"02.03.26|Чай||1,00 / 03.03.26|Долг|4,00|", "units_row summary_row summary_row"},
		"summary as a table":      {statement + "********;***;***\nOpening balance;Closing\n1,00;2,00\n", twoKept, "not_a_row another_table summary_row"},
		"footer without a gap":    {"Id,Time,Amount\n71,2026-03-02,4.10\n72,2026-03-03,1.00\n共2笔记录\n导出时间\n", "71|2026-03-02|4.10 / 72|2026-03-03|1.00", "not_a_row not_a_row"},
		"amount on the last line": {"Date,Text,Out\n02/03/2026,Card,\n,Baker,4.10\n03/03/2026,Card,\n,Bus,2.00\n", "02/03/2026|Card\nBaker|4.10 / 03/03/2026|Card\nBus|2.00", "continued_row continued_row"},
		"title like a header":     {"Umsätze;;Kunde 1\n01.03.2026 - 31.03.2026\n" + statement, twoKept, "above_header above_header"},
		"wider table below": {"Text;Date;Amount\nA;2026-03-02;1,00\nB;2026-03-03;2,00\n\nCard;Shop;Day;Sum;Unit\n4;C;2026-03-04;3,00;EUR\n",
			"A|2026-03-02|1,00 / B|2026-03-03|2,00 / 4|C|2026-03-04|3,00|EUR", "another_table"},
		"bare units":       {"Date;Text;Amount\n;;EUR\n" + twoRows, twoKept, "units_row"},
		"second language":  {"Date;Text;Amount\nDatum;Tekst;Bedrag\n" + twoRows, twoKept, "units_row"},
		"headings":         {"Date;Text;Amount\nBooked\n" + twoRows + "Page 1 of 1;;\n", twoKept, "not_a_row not_a_row"},
		"counted footer":   {statement + "\nNumber of rows;2\nPrinted on:;2026-04-01;\n", twoKept, "not_a_row not_a_row"},
		"footer elsewhere": {"Text,Date,Amount\nBus,2026-03-02,-2.00\n\nThank you\nErrors, if any, must be reported soon.\n", "Bus|2026-03-02|-2.00", "not_a_row not_a_row"},
		"title and small print": {"Account 1\nDate;Text;Amount\n2026-03-31;Interest;1,27\n" + strings.Repeat("Dies ist, wie immer, kein Kontoauszug.\n", 3),
			"2026-03-31|Interest|1,27", "above_header not_a_row not_a_row not_a_row"},
		"wrapped reference": {statement + ";4711 0815;\n", "2026-03-02|Baker|-4,10 / 2026-03-05|Wages\n4711 0815|1.200,00", "continued_row"},
		"table under a heading": {statement + "\nCards\nCard;Day;Charged;Shop\n44;2026-03-06;-1,00;Kiosk\n", twoKept + " / 44|2026-03-06|-1,00|Kiosk",
			"not_a_row another_table"},
		"table without a gap": {statement + "Shop;Charged;Day\nKiosk;-1,00;2026-03-06\nDate;Text;Amount\n2026-03-07;Bus;-2,00\n",
			twoKept + " / Kiosk|-1,00|2026-03-06 / 2026-03-07|Bus|-2,00", "another_table another_table"},
		"narrower table":  {statement + "\nFee;Price\nCard;1,00\n", twoKept + " / Card|1,00", "another_table"},
		"quoted formulas": {"a,b\n\"=\"\"007\"\"\",=SUM(A1)\n", "007|=SUM(A1)", ""},
	})
}

func TestRecordsThatLookLikeNoneAreKept(t *testing.T) {
	checkRecords(t, map[string]statementCase{
		"a payee called Total":   {statement + "2026-03-06;Total;-60,00\n", twoKept + " / 2026-03-06|Total|-60,00", ""},
		"a payee called Balance": {statement + "2026-03-06;New Balance;-60,00\n", twoKept + " / 2026-03-06|New Balance|-60,00", "total_row"},
		"paying off the card":    {statement + "2026-03-06;Payment;-1.195,90\n", twoKept + " / 2026-03-06|Payment|-1.195,90", ""},
		"pending":                {"Date;Text;Amount\nPending;New Balance;-80,00\n" + twoRows, "Pending|New Balance|-80,00 / " + twoKept, "undated_row"},
		"undated at the end":     {statement + ";Kiosk;-1,00\n", twoKept + " / |Kiosk|-1,00", "undated_row"},
		"the date only once":     {"Date,Text,Amount\n2026-03-02,Tea,1.00\n,Bun,2.00\n,Pie,3.00\n2026-03-03,Bus,2.00\n", "2026-03-02|Tea|1.00 / |Bun|2.00 / |Pie|3.00 / 2026-03-03|Bus|2.00", ""},
		"first credit, undated":  {"Date,Text,Out,In\n2026-03-02,Tea,1.00,\n,Refund,,7.00\n2026-03-03,Bus,2.00,\n", "2026-03-02|Tea|1.00| / |Refund||7.00 / 2026-03-03|Bus|2.00|", ""},
		"no birthday":            {"Name,Born,Phone\nAda,1990-01-02,5550101\nBo,,\nCy,unknown,unknown\nDi,,\n", "Ada|1990-01-02|5550101 / Bo|| / Cy|unknown|unknown / Di||", ""},
		"a fee of nothing":       {"Date,Text,Amount,Balance\n2026-03-02,Tea,-1.00,9.00\n2026-03-03,Bus,-2.00,7.00\n2026-03-04,Fee,0.00,7.00\n", "2026-03-02|Tea|-1.00|9.00 / 2026-03-03|Bus|-2.00|7.00 / 2026-03-04|Fee|0.00|7.00", ""},
		"a date to be decided":   {"Date,Event,Cost\n2026-03-02,Fair,5\nTBD,Party,\n", "2026-03-02|Fair|5 / TBD|Party|", ""},
		"blank lines between":    {"Name,Age\n\nAda,36\n\nBo,unknown\n\nCy,4\n\nDi,\n", "Ada|36 / Bo|unknown / Cy|4 / Di|", ""},
		"groups of text":         {"Name,Town\nAda,Leeds\n\nBo,York\nCy,\n", "Ada|Leeds / Bo|York / Cy|", ""},
		"a sum by chance":        {"Name,Score\nA,1\nB,2\nC,3\nD,6\n", "A|1 / B|2 / C|3 / D|6", ""},
		"a total that is wrong":  {"Item,Price\nTea,2.00\nTotal,9.00\n", "Tea|2.00 / Total|9.00", "total_row"},
		"cut inside a date":      {statement + "2026-0", twoKept + " / 2026-0||", "short_last_row"},
	})
}

func TestRunningBalanceIsKnownByItsSteps(t *testing.T) {
	for text, want := range map[string]string{
		"Day,Out,In,Left\n2026-03-04,,9.00,14.00\n2026-03-03,3.00,,5.00\n2026-03-02,2.00,,8.00\n": "Left",
		"Day,Amount,Saldo\n2026-03-02,-2.00,8.00\n":                                               "Saldo",
		"Day,Number,Quantity\n2026-03-02,1,1\n2026-03-03,2,1\n2026-03-04,3,1\n":                   "",
		"Day,Account,Balance\n2026-03-02,1,5.00\n2026-03-02,2,90.00\n":                            "",
	} {
		reader, err := NewRecords(strings.NewReader(text), "f", Options{}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if first, err := reader.Next(); first.Balance != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", text, first.Balance, err, want)
		}
	}
}

// FuzzRecords checks that each line is a record or is notified.
func FuzzRecords(f *testing.F) {
	f.Add(statement + ";more;\nTotal;;1.195,90\n\nCard;Day;Sum\n4;2026-03-06;=\"1\"\nThe end of it all.\n")
	f.Fuzz(func(t *testing.T, text string) {
		accounted := map[int]bool{}
		reader, err := NewRecords(strings.NewReader(text), "f", Options{Separator: ";", HeaderLine: 1}, func(line int, _, _ string, _ ...any) { accounted[line] = true })
		for err == nil {
			var record Row
			record, err = reader.Next()
			accounted[record.Line] = true
		}
		if !errors.Is(err, io.EOF) || strings.Contains(strings.ToLower(text), "sep") {
			return
		}
		s := scanner{source: strings.NewReader(text), separator: ";", spaced: reader.reader.scanner.spaced}
		_, err = s.next()
		for err == nil {
			var r row
			if r, err = s.next(); err == nil && !accounted[r.line] {
				t.Errorf("line %d passed silently", r.line)
			}
		}
	})
}
