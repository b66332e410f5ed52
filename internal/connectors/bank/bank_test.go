package bank

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv/connectortest"
)

const inputs = "../../../testdata/fixtures/inputs/bank"

func importText(t testing.TB, text string, settings ...string) connectortest.Result {
	all := connectortest.Settings{"path": connectortest.File(t, "download", text)}
	for pair := range slices.Chunk(settings, 2) {
		all[pair[0]] = pair[1]
	}
	return connectortest.Run(t, Collect, all, nil)
}

func brief(r record) string {
	text := strings.Join([]string{r.Account, r.Date, r.Amount, r.Currency, r.Payee, r.Memo}, "|")
	for _, split := range r.Splits {
		text += "|" + strings.TrimSpace(split.Category+" "+split.Amount+" "+split.Memo)
	}
	return text
}

func briefly(t *testing.T, result connectortest.Result) (all []string) {
	t.Helper()
	connectortest.CheckManifest(t, Manifest, result)
	for _, r := range connectortest.Data[record](t, result, stream) {
		all = append(all, brief(r))
	}
	return all
}

func TestDownloads(t *testing.T) {
	const iban, giro = "DE00000000000012345678|", "00000000/0012345678|"
	for name, want := range map[string][]string{
		"ofx1-sgml-refused.ofx": {"00012345|2026-03-02|-42.10|USD|Millrace Grocers|Weekly shop", "00012345|2026-03-13|1850.00|USD|Hollin Joinery|",
			"00012345|2026-03-20|-8.30|USD|Café Wren & Co|"},
		"ofx1-utf8-labelled-1252.ofx": {"00012345|2026-03-03|-23.90|BRL|Padaria São Bento|Pão & café", "00012345|2026-03-10|-88.00|BRL|ÁGUA E LUZ|"},
		"ofx2-xml-refused.ofx": {"XXXX4421|2026-03-05|-61.00|EUR|Skerry Ferries|", "XXXX4421|2026-03-09|-18.50|EUR|Bäckerei Mühlbach|",
			"XXXX4421|2026-03-25|79.50|EUR|Card payment received|"},
		"qif-read-as-csv.qif": {"|2026-03-02|-42.10||Millrace Grocers|Weekly shop", "|2026-03-13|1850.00||Hollin Joinery|",
			"|2026-03-20|-120.00||Alder Yard Utilities||Utilities:Water -45.00|Utilities:Power -75.00"},
		"mt940-read-as-csv.sta": {giro + "2026-03-02|-42.10|EUR|Muehlbach Markt|Wocheneinkauf",
			giro + "2026-03-13|1850.00|EUR|Tischlerei Hollin|Gehalt Maerz 2026 Personalnummer 77", giro + "2026-03-20|-120.00|EUR|Erlenhof Energie|Abschlag Strom"},
		"camt053-refused.xml": {iban + "2026-03-02|-42.10|EUR|Mühlbach Markt|Wocheneinkauf", iban + "2026-03-13|1850.00|EUR|Tischlerei Hollin|Gehalt März",
			iban + "2026-03-20|-120.00|EUR|Erlenhof Energie|Abschlag Strom"},
		"camt053-batch-entry.xml": {iban + "2026-03-16|-90.00|EUR|Ruderclub Erlenhof|Beitrag 2026", iban + "2026-03-16|-160.00|EUR|Musikschule Lerche|Unterricht März"},
	} {
		result := connectortest.Run(t, Collect, connectortest.Settings{"path": filepath.Join(inputs, name)}, nil)
		if diff := cmp.Diff(want, briefly(t, result)); diff != "" || len(result.Skips) > 0 {
			t.Errorf("%s: %v\n%s", name, result.Skips, diff)
		}
	}
}

func ofx(transactions ...string) string {
	return "OFXHEADER:100\n\n<OFX><STMTRS><CURDEF>USD<BANKACCTFROM><ACCTID>1</BANKACCTFROM><STMTTRN>" +
		strings.Join(transactions, "</STMTTRN><STMTTRN>") + "</STMTTRN></STMTRS></OFX>"
}

func camt(entry string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?><d:Document xmlns:d="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt><Stmt>` +
		`<Acct><Id><Othr><Id>7</Id></Othr></Id></Acct><Ntry><BookgDt><DtTm>2026-03-02T23:30:00-05:00</DtTm></BookgDt>` + entry + `</Ntry></Stmt></BkToCstmrStmt></d:Document>`
}

func mt940(entries string) string {
	return "{1:F01}{2:I940}{4:\n:20:A\n:25:NL1EUR\n:60F:C251230EUR0,\n" + entries + "\n:62F:C260102EUR0,\n:86:about the statement\n-}"
}

func TestOtherBanksHabits(t *testing.T) {
	const debit = `<Amt Ccy="CHF">5</Amt><CdtDbtInd>DBIT</CdtDbtInd>`
	for name, c := range map[string]struct{ text, want, reasons string }{
		"OFX on one line": {text: ofx("<dtposted>20260302<trnamt>+1,5<name>A < B &copy Co<memo><![CDATA[<x>]]>"), want: "1|2026-03-02|1.50|USD|A < B &copy Co|<x>"},
		"OFX transfer": {text: ofx("<DTPOSTED>20260302<TRNAMT>-1,200.00<BANKACCTTO><ACCTID>2</BANKACCTTO><ORIGCURRENCY><CURSYM>EUR</ORIGCURRENCY>",
			"<DTPOSTED>20260303<TRNAMT>-.125<CURRENCY><CURSYM>KWD</CURRENCY>"), want: "1|2026-03-02|-1200.00|USD|| 1|2026-03-03|-0.125|KWD||"},
		"OFX in its charset": {text: strings.Replace(ofx("<DTPOSTED>20260302<TRNAMT>1<NAME>\xe8"), "\n", "\nCHARSET:1250\n", 1), want: "1|2026-03-02|1.00|USD|č|"},
		"OFX bad date":       {text: ofx("<DTPOSTED>00000000<TRNAMT>1", "<DTPOSTED>20260302<TRNAMT>2"), want: "1|2026-03-02|2.00|USD||", reasons: "unreadable_transaction"},
		"OFX cut short":      {text: strings.TrimSuffix(ofx("<DTPOSTED>20260302<TRNAMT>2", "<DTPOSTED>20260303<TRNAMT>12"), "</STMTTRN></STMTRS></OFX>"), want: "1|2026-03-02|2.00|USD||", reasons: "cut_short"},
		"QIF from Quicken": {text: "!Option:AutoSwitch\n!Account\nNCash\n^\n!Type:Cat\nNFood\n^\n!Type:Cash\nD3/ 2' 6\nU-1.00\nT-1.00\n^\nD12/31/99\nT2\n^\n",
			want: "Cash|2006-03-02|-1.00||| Cash|1999-12-31|2.00|||", reasons: "not_transactions"},
		"QIF day first":   {text: "!Type:CCard\nD02/03'2026\nT-1.234\n^\nD13/03'2026\nT-1.234,50\n^", want: "|2026-03-02|-1234.00||| |2026-03-13|-1234.50|||"},
		"QIF investments": {text: "!Type:Invst\nD1/13/26\nNBuy\n^\n!Type:Bank\nD2026-03-02\nT1", want: "|2026-03-02|1.00|||", reasons: "investment cut_short"},
		"CAMT version 8": {text: camt(debit + "<Sts><Cd>BOOK</Cd></Sts><NtryDtls><TxDtls><RltdPties><Cdtr><Pty><Nm>Z\xfcrich</Nm></Pty></Cdtr></RltdPties></TxDtls></NtryDtls><AddtlNtryInf>Tax</AddtlNtryInf>"),
			want: "7|2026-03-02|-5.00|CHF|Zürich|Tax"},
		"CAMT reversal": {text: camt(debit + "<RvslInd>true</RvslInd><NtryDtls><TxDtls><RltdPties><Dbtr><Nm>Them</Nm></Dbtr><Cdtr><Nm>Me</Nm></Cdtr></RltdPties></TxDtls></NtryDtls>"),
			want: "7|2026-03-02|-5.00|CHF|Them|"},
		"CAMT batch less a fee": {text: camt(debit + `<NtryDtls><TxDtls><Amt>1</Amt><AddtlTxInf>A</AddtlTxInf></TxDtls><TxDtls><Amt>3</Amt></TxDtls></NtryDtls>`),
			want: "7|2026-03-02|-5.00|CHF|||-1.00 A|-3.00"},
		"CAMT pending":   {text: camt(debit + "</Ntry><Ntry>" + debit + "<Sts>PDNG</Sts>"), want: "7|2026-03-02|-5.00|CHF||", reasons: "not_booked"},
		"MT940 New Year": {text: mt940(":61:2512310102RC1,5NTRFNONREF//B1\n:86:Plain\ntext"), want: "NL1|2026-01-02|-1.50|EUR||Plain text"},
		"MT940 Dutch":    {text: mt940(":61:260230C3,NTRFEREF\n:86:/EREF/9//CNTP/NL2/BANK/De Vries///REMI/USTD//Hu\nur/"), want: "NL1|2026-02-28|3.00|EUR|De Vries|Huur"},
		"MT940 Polish":   {text: mt940(":61:260302DN4,00S020\n:86:020~00PRZELEW~20Czynsz~21marzec~32Jan Kowal~33ski"), want: "NL1|2026-03-02|-4.00|EUR|Jan Kowalski|Czynsz marzec"},
		"MT940 damaged":  {text: ":20:A\n:25:1\n:60F:C260301JPY0,\n:61:260302D500,NMSC\n:61:2603", want: "1|2026-03-02|-500|JPY||", reasons: "unreadable_transaction cut_short"},
	} {
		t.Run(name, func(t *testing.T) {
			result := importText(t, c.text)
			if got := strings.Join(briefly(t, result), " "); got != c.want || result.Reasons() != c.reasons {
				t.Errorf("got %s, %v\nwant %s, %s", got, result.Skips, c.want, c.reasons)
			}
		})
	}
}

func TestSettingsFillWhatQIFLeavesOpen(t *testing.T) {
	const text = "!Type:Bank\nD02/03/2026\nT1\n^\n"
	connectortest.CheckFailure(t, importText(t, text), "ambiguous_date", "date_order")
	if got := briefly(t, importText(t, text, "date_order", "dmy", "account", "Savings", "currency", "gbp")); got[0] != "Savings|2026-03-02|1.00|GBP||" {
		t.Errorf("got %q", got)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"Date,Payee,Amount\n2026-03-02,Bus,1\n", "wrong_format", "csv connector"},
		{"%PDF-1.7", "wrong_format", "PDF"},
		{"OFXHEADER:100\n<OFX></OFX>", "no_records", "download a period"},
		{"OFXHEADER:100\n<OFX><STMTTRN>", "file_malformed", "cut short"},
		{camt("")[:250], "file_malformed", "cut short"},
	} {
		connectortest.CheckFailure(t, importText(t, c[0]), c[1], c[2])
	}
}

func TestKeysSurviveOverlappingDownloads(t *testing.T) {
	paid := func(day int, reference, payee string) string {
		return fmt.Sprintf("<DTPOSTED>202603%02d<TRNAMT>-2.80<FITID>%s<NAME>%s", day, reference, payee)
	}
	for name, c := range map[string]struct {
		first, later string
		want         int
	}{
		"overlap":                 {ofx(paid(1, "a", "Tram"), paid(2, "b", "Tram")), ofx(paid(2, "b", "Tram"), paid(3, "c", "Tram")), 3},
		"twins without ids":       {ofx(paid(1, "", "Tram")), ofx(paid(1, "", "Tram"), paid(1, "", "Tram")), 2},
		"one id for all":          {ofx(paid(1, "0", "Tram"), paid(1, "0", "Tea")), ofx(paid(1, "0", "Tea"), paid(2, "0", "Tram")), 3},
		"reworded and moved":      {ofx(paid(1, "A10001", "CARD 4421")), ofx(paid(3, "A10001", "Tram")), 1},
		"ids start over":          {ofx(paid(29, "000001", "Tram")), ofx(paid(31, "000001", "Tram")), 2},
		"an id before the period": {ofx(paid(1, "A10001", "Tram")), strings.Replace(ofx(paid(3, "A10001", "Bakery")), "<STMTTRN>", "<DTSTART>20260302<STMTTRN>", 1), 2},
		"numbered anew":           {ofx(paid(1, "1", "Tram"), paid(2, "2", "Tea")), ofx(paid(3, "1", "Bus"), paid(2, "8", "Tea"), paid(1, "9", "Tram")), 3},
		"the same fare again":     {ofx(paid(1, "A10001", "Tram")), ofx(paid(1, "A10002", "Tram")), 2},
		"another account":         {ofx(paid(1, "a", "Fee")), strings.Replace(ofx(paid(1, "a", "Fee")), "<ACCTID>1", "<ACCTID>2", 1), 2},
	} {
		folder := connectortest.Folder(t, map[string]string{"1.ofx": c.first, "2.ofx": c.later})
		var inTurn, together connectortest.Connection
		for _, file := range []string{"1.ofx", "2.ofx", "1.ofx", "2.ofx"} {
			inTurn.Run(t, Collect, connectortest.Settings{"path": filepath.Join(folder, file)})
			together.Run(t, Collect, connectortest.Settings{"path": folder})
		}
		held := connectortest.Held[record](t, &inTurn, stream)
		if diff := cmp.Diff(held, connectortest.Held[record](t, &together, stream)); diff != "" || len(held) != c.want || together.Changed > 0 {
			t.Errorf("%s: %d records, want %d; %d changed again\n%s", name, len(held), c.want, together.Changed, diff)
		}
	}
}

// Stored records depend on the key.
func TestKeyIsStable(t *testing.T) {
	if got := importText(t, ofx("<DTPOSTED>20260302<TRNAMT>1<FITID>a<NAME>b<MEMO>c")).Keys()[0]; got != "a3cf91a96744e0a893a3dfef-1" {
		t.Errorf("got %s", got)
	}
}

func FuzzCollect(f *testing.F) {
	for _, name := range []string{"ofx1-utf8-labelled-1252.ofx", "qif-read-as-csv.qif", "mt940-read-as-csv.sta"} {
		text, err := os.ReadFile(filepath.Join(inputs, name))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Add(camt(`<Amt>5</Amt><CdtDbtInd>CRDT</CdtDbtInd><NtryDtls><TxDtls><Amt>2</Amt></TxDtls><TxDtls><Amt>3</Amt></TxDtls></NtryDtls>`))
	f.Add(mt940(":61:260230C3,NTRFEREF\n:86:/CNTP/NL2/BANK/De Vries///REMI/USTD//Huur/"))
	f.Add("!Type:Bank\nD3/13' 6\nT1\n^\nD'\n")
	exact := regexp.MustCompile(`^\d{4}-\d\d-\d\d -?(0|[1-9]\d*)(\.\d+)?$`)
	f.Fuzz(func(t *testing.T, text string) {
		result := importText(t, text)
		connectortest.CheckOutcome(t, result)
		if result.Err != nil {
			return
		}
		for _, r := range connectortest.Data[record](t, result, stream) {
			if !exact.MatchString(r.Date + " " + r.Amount) {
				t.Errorf("date %q, amount %q", r.Date, r.Amount)
			}
		}
	})
}

func TestOtherAmountsShowAnOFXFilesThousands(t *testing.T) {
	text := "OFXHEADER:100\n\n<OFX><STMTRS><STMTTRN><DTPOSTED>20260302<TRNAMT>-1.200<FITID>1\n<STMTTRN><DTPOSTED>20260303<TRNAMT>2.310,55<FITID>2\n</OFX>"
	result := connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.File(t, "bank.ofx", text)}, nil)
	got := connectortest.Data[struct{ Amount string }](t, result, "transactions")
	if len(got) != 2 || got[0].Amount != "-1200.00" || got[1].Amount != "2310.55" {
		t.Errorf("got %v and %v", got, result.Err)
	}
}
