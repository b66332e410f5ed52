package csv

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pdpp/internal/connectors/format/ledger"
	"pdpp/internal/testenv/connectortest"
)

type payment struct {
	day             time.Time
	payee, currency string
	// units are hundredths, or thousandths of a dinar, or whole yen.
	units int
}

// convention is one bank's way of writing a statement.
type convention struct {
	*rand.Rand
	names                     [7]string
	dates, group, mark        string
	signs, currencies         string
	places                    int
	bare, balances, summaries bool
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func newConvention(r *rand.Rand) convention {
	marks := pick(r, [2]string{",", "."}, [2]string{".", ","}, [2]string{"", "."}, [2]string{"", ","}, [2]string{"\u00a0", ","}, [2]string{"'", "."})
	return convention{
		Rand: r, group: marks[0], mark: marks[1], places: 2,
		names: pick(r,
			[7]string{"Date", "Payee", "Amount", "Paid out", "Paid in", "Currency", "Balance"},
			[7]string{"Buchungstag", "Empfänger", "Betrag", "Soll", "Haben", "Währung", "Saldo"},
			[7]string{"Dagsetning", "Viðtakandi", "Upphæð", "Út", "Innborgun", "Mynt", "Staða"}),
		dates:      pick(r, "2006-01-02", "02/01/2006", "1/2/06", "02.01.2006", "2 Jan 2006", "Jan 2, 2006", "2006.01.02.", "20060102", "2006-01-02 15:04:05 -0700", "06/01/02"),
		signs:      pick(r, "minus", "trailing", "brackets", "Dr", "Cr", "D/C", "S/H", "Út/Inn", "columns", "signed columns"),
		currencies: pick(r, "", "column", "code", "name"),
		bare:       r.IntN(3) == 0, balances: r.IntN(2) == 0, summaries: r.IntN(4) == 0,
	}
}

func (c convention) digits(units int) string {
	text := fmt.Sprintf("%0*d", c.places+1, max(units, -units))
	whole, fraction := text[:len(text)-c.places], text[len(text)-c.places:]
	for at := len(whole) - 3; at > 0; at -= 3 {
		whole = whole[:at] + c.group + whole[at:]
	}
	if c.bare {
		fraction = strings.TrimRight(fraction, "0")
	}
	return strings.TrimSuffix(whole+c.mark+fraction, c.mark)
}

func either(out bool, ifOut, ifIn string) string {
	if out {
		return ifOut
	}
	return ifIn
}

func (c convention) amount(p payment) []string {
	digits, out := c.digits(p.units), p.units < 0
	if c.currencies == "code" {
		digits = p.currency + " " + digits
	}
	switch debit, credit, _ := strings.Cut(c.signs, "/"); c.signs {
	case "minus":
		return []string{either(out, "-", "") + digits}
	case "trailing":
		return []string{digits + either(out, "-", "")}
	case "brackets":
		return []string{either(out, "("+digits+")", digits)}
	case "Dr":
		return []string{digits + either(out, " Dr", " Cr")}
	case "Cr":
		return []string{digits + either(out, "", " CR")}
	case "columns":
		return []string{either(out, digits, ""), either(out, "", digits)}
	case "signed columns":
		return []string{either(out, "-"+digits, ""), either(out, "", digits)}
	default:
		return []string{digits, either(out, debit, credit)}
	}
}

func (c convention) header(currency string) []string {
	header := []string{c.names[0], c.names[1]}
	suffix := either(c.currencies == "name", " ("+currency+")", "")
	switch {
	case strings.HasSuffix(c.signs, "columns"):
		header = append(header, c.names[3]+suffix, c.names[4]+suffix)
	case strings.Contains(c.signs, "/"):
		header = append(header, c.names[2]+suffix, c.signs)
	default:
		header = append(header, c.names[2]+suffix)
	}
	if c.currencies == "column" {
		header = append(header, c.names[5])
	}
	if c.balances {
		header = append(header, c.names[6])
	}
	return header
}

func (c convention) write(payments []payment) string {
	balance := c.IntN(900_000)
	var rows [][]string
	add := func(p payment) {
		row := append([]string{p.day.Format(c.dates), p.payee}, c.amount(p)...)
		if c.currencies == "column" {
			row = append(row, p.currency)
		}
		if c.balances {
			row = append(row, either(balance < 0, "-", "")+c.digits(balance))
		}
		rows = append(rows, row)
	}
	summaries := c.summaries && !c.balances
	if summaries {
		add(payment{payments[0].day, "Opening balance", payments[0].currency, balance})
	}
	for _, p := range payments {
		balance += p.units
		add(p)
	}
	if summaries {
		add(payment{payments[len(payments)-1].day, "Closing balance", payments[0].currency, balance})
	}
	if c.IntN(2) == 0 {
		slices.Reverse(rows)
	}
	var text strings.Builder
	for _, row := range slices.Insert(rows, 0, c.header(payments[0].currency)) {
		text.WriteString(strings.Join(row, ";") + "\n")
	}
	return text.String()
}

func (c *convention) payments() (payments []payment) {
	currencies := []string{pick(c.Rand, "EUR", "GBP", "JPY", "TND")}
	c.places = map[string]int{"EUR": 2, "GBP": 2, "JPY": 0, "TND": 3}[currencies[0]]
	if c.places == 2 && !c.balances && !c.summaries && (c.currencies == "column" || c.currencies == "code") {
		currencies = append(currencies, "CZK")
	}
	day := time.Date(2025, time.Month(1+c.IntN(12)), 1+c.IntN(28), 23, 30, 0, 0, time.FixedZone("", -5*3600))
	for i := range 2 + c.IntN(25) {
		units := (1 + c.IntN(3000)) * pick(c.Rand, 1, 1, 10, 100) * pick(c.Rand, -1, -1, -1, 1)
		// Nothing could show that a lone 25/09/15 is year first.
		day = day.AddDate(0, 0, i%2+c.IntN(5))
		payee := pick(c.Rand, "Millrace Grocers", "Total Fitness", "Northquay Tram", "Hollin Joinery", "New Balance")
		payments = append(payments, payment{day, payee, pick(c.Rand, currencies...), units})
	}
	return payments
}

func TestALedgerInAnyConventionHasItsSumsOrAWarning(t *testing.T) {
	const trials = 300
	warnings := []string{"ambiguous_date_order", "amount_assumed", "date_order_assumed", "decimal_mark_assumed", "sign_assumed", "total_row", "unreadable_cell"}
	right := 0
	for seed := range uint64(trials) {
		c := newConvention(rand.New(rand.NewPCG(seed, 24)))
		payments := c.payments()
		text := c.write(payments)
		want, got := map[string]int{}, map[string]int{}
		for _, p := range payments {
			want[p.day.Format("2006-01")+either(c.currencies == "", "", p.currency)] += p.units
		}
		result := importText(t, text)
		for _, entry := range connectortest.Data[ledger.Entry](t, result, "rows") {
			whole, fraction, _ := strings.Cut(entry.Amount, ".")
			fraction = strings.TrimRight(fraction, "0")
			units, _ := strconv.Atoi(whole + fraction + strings.Repeat("0", max(c.places-len(fraction), 0))) // a missing amount makes the sum wrong
			got[entry.Date[:min(len(entry.Date), len("2006-01"))]+entry.Currency] += units
		}
		switch {
		case maps.Equal(got, want):
			right++
		case !slices.ContainsFunc(strings.Fields(result.Reasons()), func(reason string) bool { return slices.Contains(warnings, reason) }):
			t.Errorf("seed %d: got %v, want %v, with %v\n%s", seed, got, want, result.Skips, text)
		}
	}
	if right < trials*85/100 {
		t.Errorf("only %d of %d ledgers had the right sums, and the others a warning", right, trials)
	}
	t.Logf("%d of %d right", right, trials)
}

func entries(t *testing.T, result connectortest.Result) string {
	var lines []string
	for _, e := range connectortest.Data[ledger.Entry](t, result, "rows") {
		lines = append(lines, strings.Join(strings.Fields(e.Date+" "+e.Amount+" "+e.Currency), " "))
	}
	return strings.Join(lines, ", ")
}

func TestColumnsAreReadByTheirEvidence(t *testing.T) {
	for name, c := range map[string]struct{ text, settings, want, warnings string }{
		"a balance shows the signs": {
			"Dag;Hvad;Tal;Vej;Rest\n2026-03-01;Løn;100,00;Ind;150,00\n2026-03-02;Bus;2,50;Ud;147,50\n2026-03-03;Gave;20,00;Ind;167,50\n", "",
			"2026-03-01 100.00, 2026-03-02 -2.50, 2026-03-03 20.00", ""},
		"a balance shows the booked amount": {
			"Date,Text,Amount,Charged,Balance\n2026-03-01,Inn,-50.00,-43.10,56.90\n2026-03-02,Tea,-4.00,-3.45,53.45\n2026-03-03,Bus,-2.00,-1.70,51.75\n", "",
			"2026-03-01 -43.10, 2026-03-02 -3.45, 2026-03-03 -1.70", ""},
		"a card's balance rises with its debits": {
			"Date,Text,Debit,Credit,Balance\n2026-03-01,Inn,50.00,,50.00\n2026-03-02,Tea,4.00,,54.00\n2026-03-03,Paid,,30.00,24.00\n", "",
			"2026-03-01 -50.00, 2026-03-02 -4.00, 2026-03-03 30.00", ""},
		"a reversal among debits": {
			"Date,Text,Withdrawal,Deposit\n2026-03-01,Inn,50.00,0.00\n2026-03-02,Tea,4.00,0.00\n2026-03-03,Tea,-4.00,0.00\n", "",
			"2026-03-01 -50.00, 2026-03-02 -4.00, 2026-03-03 4.00", ""},
		"currencies in words": {
			"Date,Text,Amount,Unit\n2026-03-01,Inn,-50.00,US Dollars\n2026-03-02,Tea,-400.00,Yen\n", "", "2026-03-01 -50.00 US Dollars, 2026-03-02 -400.00 Yen", ""},
		"C for cleared": {"Date,Text,Amount,Status\n2026-03-01,Inn,-50.00,C\n2026-03-02,Pay,4.00,\n", "", "2026-03-01 -50.00, 2026-03-02 4.00", ""},
		"payments that add up by chance": {
			"Date,Payee,Amount\n2026-03-01,Tea,-10.00\n2026-03-02,Bus,-20.00\n2026-03-03,Total,-10.00\n2026-03-04,,-40.00\n", "",
			"2026-03-01 -10.00, 2026-03-02 -20.00, 2026-03-03 -10.00, 2026-03-04 -40.00", ""},
		"a fee that the balance shows": {
			"Date,Text,Amount,Fee,Balance\n2026-03-01,Pay,50.00,0.00,50.00\n2026-03-02,Cash,-20.00,2.00,28.00\n2026-03-03,Tea,-3.00,0.00,25.00\n", "",
			"2026-03-01 50.00, 2026-03-02 -22.00, 2026-03-03 -3.00", ""},
		"a declined payment": {"Date,Text,Amount,State\n2026-03-01,Inn,-50.00,DECLINED\n2026-03-02,Tea,-4.00,DONE\n", "", "2026-03-01, 2026-03-02 -4.00", "void_row"},
		"a cancelled payment that was booked": {
			"Date,Text,Amount,Status,Balance\n2026-03-01,Tea,-4.00,Done,96.00\n2026-03-02,Inn,-50.00,Cancelled,46.00\n2026-03-03,Inn,50.00,Done,96.00\n", "",
			"2026-03-01 -4.00, 2026-03-02 -50.00, 2026-03-03 50.00", ""},
		"a balance after each day": {
			"Data;Texto;Valor\n2026-03-01;Pão;-1,00\n2026-03-01;Saldo;99,00\n2026-03-02;Luz;-9,00\n2026-03-02;Saldo;90,00\n", "",
			"2026-03-01 -1.00, 2026-03-02 -9.00", "summary_row summary_row"},
		"balances in an unknown language": {
			"Date,Text,Amount\n2026-03-01,Inngående,100.00\n2026-03-02,Te,-4.00\n2026-03-02,Te,-1.00\n2026-03-03,Gave,9.00\n2026-03-04,Utgående,104.00\n", "",
			"2026-03-01 100.00, 2026-03-02 -4.00, 2026-03-02 -1.00, 2026-03-03 9.00, 2026-03-04 104.00", "total_row"},
		"charges and a repayment": {
			"Date,Text,Amount\n2026-03-01,Tea,4.00\n2026-03-02,Inn,50.00\n2026-03-03,Thank you,-54.00\n", "",
			"2026-03-01 4.00, 2026-03-02 50.00, 2026-03-03 -54.00", "sign_assumed"},
		"a third kind of mark": {
			"Date,Text,Way,Amount\n2026-03-01,Tea,OUT,4.00\n2026-03-02,Pay,IN,50.00\n2026-03-03,Swap,NEUTRAL,9.00\n", "",
			"2026-03-01 -4.00, 2026-03-02 50.00, 2026-03-03", "unreadable_cell"},
		"D and K":             {"Päev;Saaja;Summa;Liik\n2026-03-01;Rimi;4,00;D\n2026-03-02;Palk;9,00;K\n", "", "2026-03-01 -4.00, 2026-03-02 9.00", ""},
		"marks without dates": {"Payee,Amount,D/C\nTea,4.00,D\nPay,9.00,C\n", "", "-4.00, 9.00", "no_date_column"},
		"cents":               {"date,text,amount_cents,fx\n2026-03-01,Tea,-410,usd\n2026-03-02,Inn,-3000,jpy\n", "", "2026-03-01 -4.10 USD, 2026-03-02 -3000 JPY", ""},
		"numbered currencies": {"Date,Text,Amount,Currency code\n2026-03-01,Tea,-4.10,978\n2026-03-02,Inn,-3.00,643\n", "", "2026-03-01 -4.10 978, 2026-03-02 -3.00 643", ""},
		"counts of days":      {"Date,Text,Amount\n46083,Tea,-4.10\n46094.5,Inn,-3.00\n", "", "2026-03-02 -4.10, 2026-03-13 -3.00", ""},
		"a Thai year":         {"Date,Text,Amount\n29/02/2567,Tea,-4.10\n", "", "2024-02-29 -4.10", ""},
		"a Persian year":      {"Date,Text,Amount\n1405/01/20,Tea,-4.10\n", "", "-4.10", "unreadable_cell"},
		"a list of people":    {"Name,Born,Zip\nAda,1990-03-01,12345\nBo,1985-07-02,54321\n", "", ", ", ""},
		"measurements":        {"Date,Weight\n2026-03-01,71.25\n2026-03-02,71.40\n", "", "2026-03-01, 2026-03-02", ""},
		"an open order":       {"Date,Payee,Amount\n03/04/2026,Tea,-1.00\n", "", "-1.00", "ambiguous_date_order"},
		"a stated order":      {"Date,Payee,Amount\n03/04/2026,Tea,-1.00\n", "date_order=mdy", "2026-03-04 -1.00", ""},
		"an open mark":        {"Date,Payee,Amount\n2026-03-01,Rent,-1.200\n", "", "2026-03-01 -1200.00", "decimal_mark_assumed"},
		"a stated mark":       {"Date,Payee,Amount\n2026-03-01,Rent,-1.200\n", "decimal_mark=point", "2026-03-01 -1.20", ""},
		"open signs":          {"Date,Payee,Amount,Way\n2026-03-01,Tea,1.00,Ud\n2026-03-02,Pay,9.00,Ind\n", "", "2026-03-01 1.00, 2026-03-02 9.00", "sign_assumed"},
		"stated signs":        {"Date,Payee,Amount,Way\n2026-03-01,Tea,1.00,Ud\n2026-03-02,Pay,9.00,Ind\n", "money_out=Way=Ud", "2026-03-01 -1.00, 2026-03-02 9.00", ""},
		"a card's charges":    {"Date,Payee,Amount\n2026-03-01,Tea,$1.00\n", "money_out=positive currency=cad", "2026-03-01 -1.00 CAD", ""},
		"stated columns":      {"A,B,Amount,D\n2026-03-01,2026-03-03,-1.00,-7.00\n", "date_column=B amount_column=d", "2026-03-03 -7.00", ""},
		"an unreadable cell":  {"Date,Payee,Amount\n2026-03-01,Tea,-1.00\n2026-03-02,Bus,#VALUE!\n2026-03-03,Tea,-2.00\n", "", "2026-03-01 -1.00, 2026-03-02, 2026-03-03 -2.00", "unreadable_cell"},
	} {
		settings := connectortest.Settings{"path": connectortest.File(t, "bank.csv", c.text)}
		for setting := range strings.FieldsSeq(c.settings) {
			name, value, _ := strings.Cut(setting, "=")
			settings[name] = value
		}
		result := connectortest.Run(t, Collect, settings, nil)
		connectortest.CheckManifest(t, Manifest, result)
		if got := entries(t, result); got != c.want || strings.TrimSpace(strings.Replace(result.Reasons(), "columns_read", "", 1)) != c.warnings {
			t.Errorf("%s: got %q with %v\nwant %q with %q", name, got, result.Skips, c.want, c.warnings)
		}
	}
}

func TestSettingsThatCannotBeFollowedAreRefused(t *testing.T) {
	for _, name := range []string{"date_column", "amount_column", "debit_column", "payee_column", "currency_column", "currency", "money_out", "decimal_mark", "date_order"} {
		settings := connectortest.Settings{"path": connectortest.File(t, "bank.csv", header+fare), name: "nonsense"}
		connectortest.CheckFailure(t, connectortest.Run(t, Collect, settings, nil), "invalid_setting", name)
	}
}

func TestStoredRowsGainTheirFieldsWithoutTheirFile(t *testing.T) {
	var c connectortest.Connection
	c.Put("rows", "a-1", `{"id":"a-1","row":1,"values":{"Date":"02/03/2026","Payee":"Rent","Amount":"-1.200"}}`)
	c.Put("rows", "b-1", `{"id":"b-1","row":2,"values":{"Date":"13/03/2026","Payee":"Pay","Amount":"2.310,55"}}`)
	result := c.Run(t, Collect, connectortest.Settings{"path": t.TempDir() + "/gone.csv"})
	got := connectortest.Held[ledger.Entry](t, &c, "rows")
	want := map[string]ledger.Entry{"a-1": {Date: "2026-03-02", Amount: "-1200.00", Payee: "Rent"}, "b-1": {Date: "2026-03-13", Amount: "2310.55", Payee: "Pay"}}
	if !maps.Equal(got, want) || result.Err == nil {
		t.Errorf("got %v and %v", got, result.Err)
	}
}

func TestALaterDownloadNeverOverwritesAnotherPayment(t *testing.T) {
	const names, tea = "Reference,Date,Payee,Category,Amount\n", "T-1,2026-03-02,Tea,Food,-1.00\n"
	const bus = "T-2,2026-03-03,Bus,,-2.90\n"
	for name, c := range map[string]struct {
		later, reason string
		want          int
	}{
		"another category":      {tea + "T-2,2026-03-03,Bus,Travel,-2.90\n", "row_updated", 2},
		"a tip was added":       {tea + "T-2,2026-03-03,Bus,,-3.40\n", "likely_repeat", 3},
		"booked a day later":    {tea + "T-9,2026-03-04,Bus,,-2.90\n", "likely_repeat", 3},
		"the same fare again":   {bus + "T-3,2026-03-04,Bus,,-2.90\n", "", 3},
		"references start over": {"T-1,2026-03-05,Tea,Food,-1.00\nT-2,2026-03-06,Bus,,-2.90\n", "", 4},
	} {
		folder := connectortest.Folder(t, map[string]string{"1.csv": names + tea + bus, "2.csv": names + c.later})
		var inTurn, together connectortest.Connection
		inTurn.Run(t, Collect, connectortest.Settings{"path": folder + "/1.csv"})
		for conn, path := range map[*connectortest.Connection]string{&inTurn: folder + "/2.csv", &together: folder} {
			reasons := strings.NewReplacer("columns_read", "", "already_imported", "", " ", "").Replace(conn.Run(t, Collect, connectortest.Settings{"path": path}).Reasons())
			held := len(connectortest.Held[stored](t, conn, "rows"))
			conn.Run(t, Collect, connectortest.Settings{"path": path})
			if held != c.want || reasons != c.reason || conn.Changed > 0 {
				t.Errorf("%s, from %s: %d records with %q, and %d changed again", name, path, held, reasons, conn.Changed)
			}
		}
	}
}
