package csv

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"pdpp/internal/testenv/connectortest"
	"pdpp/pkg/connector"
)

type stored struct {
	Row    int               `json:"row"`
	Values map[string]string `json:"values"`
}

func importPath(t testing.TB, path string) connectortest.Result {
	return connectortest.Run(t, Collect, connectortest.Settings{"path": path}, nil)
}

func importText(t testing.TB, text string) connectortest.Result {
	return importPath(t, connectortest.File(t, "bank.csv", text))
}

const (
	header = "Date,Payee,Amount\n"
	fare   = "2024-01-02,Bus,\"-2,50\"\n"
	lunch  = "2024-01-03,Café,\"-9,00\"\n"
)

// Stored records depend on the key, so a change to it would duplicate them all.
func TestRecordIsStable(t *testing.T) {
	result := importText(t, header+fare)
	connectortest.CheckManifest(t, Manifest, result)
	const want = `{"id":"1b5df8ce8367a7d7fe47fa59-1","row":1,"date":"2024-01-02","amount":"-2.50","payee":"Bus","values":{"Date":"2024-01-02","Payee":"Bus","Amount":"-2,50"}}`
	if got := string(result.Records[0].Data); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestTwinsAreSeparateAndALaterExportAddsOnlyWhatIsNew(t *testing.T) {
	first := importText(t, header+fare+fare).Keys()
	if len(first) != 2 || first[0] == first[1] {
		t.Fatalf("identical rows gave keys %q", first)
	}
	later := importText(t, header+lunch+fare+fare).Keys()
	if !slices.Equal(later[1:], first) || slices.Contains(first, later[0]) {
		t.Errorf("keys went from %q to %q", first, later)
	}
}

func TestVariantsGiveTheSameRecords(t *testing.T) {
	const clean = header + fare + lunch
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	want := importText(t, clean)
	for name, text := range map[string]string{
		"UTF-8 mark":      "\ufeff" + clean,
		"UTF-16":          utf16,
		"unmarked UTF-16": utf16[2:],
		"windows-1252":    strings.ReplaceAll(clean, "é", "\xe9"),
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"summary":         "Account,1234\nBalance,\"5,00\"\n\n" + clean,
		"semicolons":      "Date;Payee;Amount\n2024-01-02;Bus;-2,50\n2024-01-03;Café;-9,00",
	} {
		if diff := cmp.Diff(want.Records, importText(t, text).Records); diff != "" || len(want.Records) != 2 {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
	reordered := importText(t, "Payee,Amount,Date,Note\nBus,\"-2,50\",2024-01-02,\nCafe\u0301,\"-9,00\",2024-01-03,\n")
	if !slices.Equal(reordered.Keys(), want.Keys()) {
		t.Errorf("other column order and accents gave keys %q, want %q", reordered.Keys(), want.Keys())
	}
}

func TestFolderMergesOverlapsAndSkipsBadFiles(t *testing.T) {
	result := importPath(t, connectortest.Folder(t, map[string]string{
		"1.csv": header + fare + fare, "2.csv": header + fare + lunch, "3.csv": "", "4.csv": "%PDF-1.7",
	}))
	rows := connectortest.Data[stored](t, result, "rows")
	if len(rows) != 3 || rows[2].Row != 3 || rows[2].Values["Payee"] != "Café" {
		t.Errorf("got %v", rows)
	}
	if got, want := result.Reasons(), "already_imported columns_read file_empty wrong_format"; got != want {
		t.Errorf("skips are %q, want %q", got, want)
	}
}

func TestManyNoticesAreSummarized(t *testing.T) {
	result := importText(t, "a,b\n"+strings.Repeat("1,2,3\n", 2500))
	if n := len(result.Skips); n != 21 || !strings.HasPrefix(result.Skips[20].Message, "2480 more") {
		t.Errorf("got %d skips", n)
	}
	if p := result.Progress; len(p) != 2 || p[1].Count != p[1].Total || p[1].Message != "read 2500 rows" {
		t.Errorf("progress is %v", p)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	for _, c := range []struct{ text, code, mention string }{
		{"", "file_empty", "empty"},
		{"\ufeff \r\n", "file_empty", "empty"},
		{",,\n,,\n", "no_records", "empty cells"},
		{"Statement\n" + header, "no_records", "no rows"},
		{"PK\x03\x04....[Content_Types].xml", "file_malformed", "cut short"},
		{"PK\x03\x04....bank.csv", "file_malformed", "cut short"},
		{"%PDF-1.7\n", "wrong_format", "PDF"},
		{"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x03\x00>\x00", "wrong_format", "binary"},
		{"<!DOCTYPE html>\n<p>Sign in, please\n", "wrong_format", "HTML"},
		{"[\n{\"a\": 1, \"b\": 2},\n{\"a\": 3, \"b\": 4}\n]", "wrong_format", "JSON"},
		{"From a@shop.example Mon Jan  1 00:00:00 2024\nSubject: a, b\n\nc, d\n", "wrong_format", "mbox connector"},
		{"BEGIN:VCARD\nFN:A\nEND:VCARD\n", "wrong_format", "vcard connector"},
		{"This is a letter to the bank.\nIt has no table in it at all.\n", "wrong_format", "running text"},
		{header + "\"" + strings.Repeat("x", 9<<20), "input_too_large", "line 2"},
		{header + strings.Repeat("x,", 20_000), "input_too_large", "line 2"},
	} {
		connectortest.CheckFailure(t, importText(t, c.text), c.code, c.mention)
	}
}

func TestSettings(t *testing.T) {
	settings := connectortest.Settings{
		"path": connectortest.File(t, "a.txt", "a b\nc d\n\xc8\xe2\xe0\xed 1\n"), "separator": "space", "header_line": "2", "encoding": "windows-1251",
	}
	rows := connectortest.Data[stored](t, connectortest.Run(t, Collect, settings, nil), "rows")
	if diff := cmp.Diff([]stored{{1, map[string]string{"c": "Иван", "d": "1"}}}, rows); diff != "" {
		t.Error(diff)
	}
	for _, name := range []string{"separator", "header_line", "encoding"} {
		bad := connectortest.Settings{"path": settings["path"], name: "nonsense"}
		connectortest.CheckFailure(t, connectortest.Run(t, Collect, bad, nil), "invalid_setting", name)
	}
}

func TestSpectrumSamples(t *testing.T) {
	paths, _ := filepath.Glob(connectortest.Samples(t, "csv-spectrum", "*.csv"))
	if len(paths) == 0 {
		t.Fatal("no samples")
	}
	for _, path := range paths {
		// Some copies of this file have lost their CRs, which its answer still has.
		source := path
		if text := mustRead(t, path); strings.HasSuffix(path, "_crlf.csv") && !strings.Contains(text, "\r") {
			source = connectortest.File(t, "crlf.csv", strings.ReplaceAll(text, "\n", "\r\n"))
		}
		var want, got []map[string]string
		if err := json.Unmarshal([]byte(mustRead(t, strings.TrimSuffix(path, "csv")+"json")), &want); err != nil {
			t.Fatal(err)
		}
		for _, row := range connectortest.Data[stored](t, importPath(t, source), "rows") {
			got = append(got, row.Values)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", path, diff)
		}
	}
}

func mustRead(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestBankSamples(t *testing.T) {
	for name, want := range map[string]struct {
		rows          int
		column, first string
	}{
		"amazon": {6, "total", "4.22"}, "capitalone": {2, "Debit", "1000.00"}, "creditunion": {8, "Date", "2/8/15"},
		"default": {8, "Amount", "50000"}, "gls": {1, "Währung", "EUR"}, "ingesp": {10, "balance", "1719.90"},
		"mint": {4, "Amount", "1,000.00"}, "mint_extra": {4, "Amount", "1,000.00"}, "mint_headerless": {4, "column_4", "1,000.00"},
		"n26-fr": {2, "Amount (EUR)", "328.00"}, "outbank": {4, "Amount", "100,00"}, "payoneer": {2, "Debit Amount", "100"},
		"pcmastercard": {2, "Amount", "36.33"}, "schwab-checking": {4, "Deposit", "$20.00"}, "stripe-default": {5, "fee", "1.03"},
		"ubs-ch-fr_trimmed": {3, "Solde", "11'373.94"}, "xero": {13, "NetAmount", "-36000"},
	} {
		rows := connectortest.Data[stored](t, importPath(t, connectortest.Samples(t, "bank-csv", name+".csv")), "rows")
		if len(rows) != want.rows || rows[0].Values[want.column] != want.first {
			t.Errorf("%s: got %d rows starting %v, want %v", name, len(rows), rows[0], want)
		}
	}
}

func FuzzCollect(f *testing.F) {
	f.Add("sep=;\nTitle\n\na;b\n1;\"2\n")
	f.Add("a:,1\nx,y,y\n1/2/24,3,4,5\n")
	f.Fuzz(func(t *testing.T, text string) { connectortest.CheckOutcome(t, importText(t, text)) })
}

func BenchmarkMillionRows(b *testing.B) {
	const rows = 1_000_000
	path := filepath.Join(b.TempDir(), "big.csv")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "Date,Payee,Memo,Amount,Balance")
	for i := range rows {
		fmt.Fprintf(out, "2024-01-02,Shop %d,\"Card payment, reference %d\",-%d.50,1000.00\n", i%500, i, i%90)
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	getenv := func(name string) string { return map[string]string{"path": path}[name] }
	for b.Loop() {
		if err := connector.Serve(b.Context(), strings.NewReader(`{"type":"START"}`+"\n"), io.Discard, getenv, Collect); err != nil {
			b.Fatal(err)
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapSys)/1e6, "heap-MB")
	b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
}
