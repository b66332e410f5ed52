package table

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// readAll returns each row as "name=cell|name=cell", and the reasons notified.
func readAll(text string, opts Options) (rows []string, reasons string, err error) {
	reader, err := NewReader(strings.NewReader(text), "f", opts, func(_ int, reason, _ string, _ ...any) {
		reasons = strings.TrimSpace(reasons + " " + reason)
	})
	for err == nil {
		var row Row
		if row, err = reader.Next(); err == nil {
			for i := range row.Cells {
				row.Cells[i] = row.Columns[i] + "=" + row.Cells[i]
			}
			rows = append(rows, strings.Join(row.Cells, "|"))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return rows, reasons, err
}

type layout struct {
	text    string
	want    []string
	reasons string
	opts    Options
}

func checkLayouts(t *testing.T, cases map[string]layout) {
	t.Helper()
	for name, c := range cases {
		rows, reasons, err := readAll(c.text, c.opts)
		if diff := cmp.Diff(c.want, rows); diff != "" || reasons != c.reasons || err != nil {
			t.Errorf("%s: reasons %q, want %q; error %v\n%s", name, reasons, c.reasons, err, diff)
		}
	}
}

func TestSeparators(t *testing.T) {
	ab := []string{"a=1|b=2"}
	checkLayouts(t, map[string]layout{
		"tab":                   {text: "a\tb\n1\t2", want: ab},
		"pipe":                  {text: "a|b\n1|2\n", want: ab},
		"declared":              {text: "sep=^\r\na^b\r\n1^2\r\n", want: ab},
		"setting":               {text: "a§b\n1§2\n", want: ab, opts: Options{Separator: "§"}},
		"space after each":      {text: "a, b\n1, 2\n", want: ab},
		"trailing":              {text: "a,b,\n1,2,\n,,\n\x1a", want: ab},
		"space in one cell":     {text: "a,b\n1, 2 \n", want: []string{"a=1|b= 2 "}},
		"decimal commas":        {text: "a;b\n1,50;-2,00\n", want: []string{"a=1,50|b=-2,00"}},
		"semicolons in a cell":  {text: "a,b\nx,p;q;r\ny,s;t;u\n", want: []string{"a=x|b=p;q;r", "a=y|b=s;t;u"}},
		"codes in a cell":       {text: "a,b,c\n1,2,3;4\n5,6,7;8\n", want: []string{"a=1|b=2|c=3;4", "a=5|b=6|c=7;8"}},
		"commas in every line":  {text: "Name;Sum, net\nA;1,5\n", want: []string{"Name=A|Sum, net=1,5"}},
		"one column":            {text: "name\nA\nB, C\nD\nname\n", want: []string{"name=A", "name=B, C", "name=D", "name=name"}},
		"headerless semicolons": {text: "1,5;2,5\n", want: []string{"column_1=1,5|column_2=2,5"}, reasons: "no_header"},
	})
}

func TestHeaders(t *testing.T) {
	const table = "Date,Payee,Sum\n2024-01-02,Bus,2.50\n"
	want := []string{"Date=2024-01-02|Payee=Bus|Sum=2.50"}
	above := func(n int) string { return strings.TrimSpace(strings.Repeat("above_header ", n)) }
	checkLayouts(t, map[string]layout{
		"title":              {text: "Statement\n\n" + table, want: want, reasons: above(1)},
		"padded title":       {text: "Statement,,\n,,\n" + table, want: want, reasons: above(1)},
		"title with a comma": {text: "Statement, January\n" + table, want: want, reasons: above(1)},
		"long summary":       {text: "Account,1234\nOwner,Me\nFrom,2024-01-01\nBalance,9.00\n" + table, want: want, reasons: above(4)},
		"summary table":      {text: "Item,,Amount\nOpening,,5.00\nClosing,,2.50\n\n" + table, want: want, reasons: above(3)},
		"groups of columns":  {text: "Details,,Values\n" + table, want: want, reasons: above(1)},
		"comma title, semicolon table": {
			text: "Bank, Inc\nMain St, Town\nJan, 2024\nTag;Betrag\n02.01.2024;-2,50\n", want: []string{"Tag=02.01.2024|Betrag=-2,50"}, reasons: above(3),
		},
		"title as wide":    {text: "Statement, March\nDay,Sum\n1/2/24,5\n", want: []string{"Day=1/2/24|Sum=5"}, reasons: above(1)},
		"only text":        {text: "Friends\nname,city\nA,B\nC,D\n", want: []string{"name=A|city=B", "name=C|city=D"}, reasons: above(1)},
		"text in a number": {text: "name,age\nA,unknown\nB,5\n", want: []string{"name=A|age=unknown", "name=B|age=5"}},
		"years":            {text: "Land,2019,2020\nA,5,6\n", want: []string{"Land=A|2019=5|2020=6"}, reasons: "header_assumed"},
		"repeated":         {text: table + "\ufeffDate,Payee,Sum\n", want: want, reasons: "repeated_header"},
		"code fence":       {text: "```csv\n" + table + "```\n", want: want, reasons: "above_header not_a_row"},
		"setting":          {text: "a,b,c\nd,e,f\n" + table, want: want, opts: Options{HeaderLine: 3}},
		"setting none":     {text: "a,b\n", want: []string{"column_1=a|column_2=b"}, opts: Options{HeaderLine: NoHeader}},
		"none":             {text: "1/2/24,Bus\n1/3/24,Tram\n", want: []string{"column_1=1/2/24|column_2=Bus", "column_1=1/3/24|column_2=Tram"}, reasons: "no_header"},
		"clashing names":   {text: "a,a,,a_2, b \n1,2,3,4,5\n", want: []string{"a=1|a_2_=2|column_3=3|a_2=4|b=5"}},
		"unnamed index":    {text: ",a\n0,x\n", want: []string{"column_1=0|a=x"}},
	})
}

func TestIrregularRowsLoseNothing(t *testing.T) {
	checkLayouts(t, map[string]layout{
		"ragged":         {text: "a,b\n1\n2,3,4\n", want: []string{"a=1|b=", "a=2|b=3|column_3=4"}, reasons: "extra_cells"},
		"always longer":  {text: "a,b\nx,y,z\np,q,r\n", want: []string{"a=x|b=y|column_3=z", "a=p|b=q|column_3=r"}, reasons: "extra_cells extra_cells"},
		"cut short":      {text: "a,b,c\n1,2,3\n4,5", want: []string{"a=1|b=2|c=3", "a=4|b=5|c="}, reasons: "short_last_row"},
		"total":          {text: "a,b\nx,2\nTotal,2\n", want: []string{"a=x|b=2", "a=Total|b=2"}, reasons: "total_row"},
		"CR line ends":   {text: "a,b\r1,2\r3,4\r", want: []string{"a=1|b=2", "a=3|b=4"}},
		"CRLF in a cell": {text: "a,b\r\n\"x\r\n\"\"y\"\"\",2\r\n", want: []string{"a=x\r\n\"y\"|b=2"}},
		"inch mark":      {text: "a,b\n5\" nail,2\n", want: []string{`a=5" nail|b=2`}},
		"quoted word":    {text: "a,b\n\"Big\" Shop,\"2\"\n", want: []string{`a="Big" Shop|b=2`}, reasons: "unbalanced_quote"},
		"not doubled":    {text: "a,b\n\"say \"hi\" now, ok\",2\n", want: []string{`a=say "hi" now, ok|b=2`}, reasons: "unbalanced_quote"},
		"never closed":   {text: "a,b\n\"x,1\ny,2\n", want: []string{`a="x|b=1`, "a=y|b=2"}, reasons: "unbalanced_quote"},
		"closed late":    {text: "a,b\n\"x,1\n\"y\",2\n", want: []string{`a="x|b=1`, "a=y|b=2"}, reasons: "unbalanced_quote"},
	})
}

func TestRowsAcrossChunks(t *testing.T) {
	const tail = "\"x\"\"\r\ny\",2\r\n3,4\r\n"
	for before := range len(tail) {
		filler := strings.Repeat("z", chunkSize-before-len("a,b\n0,0\n0,0\n0,0\n,1\n"))
		rows, reasons, err := readAll("a,b\n0,0\n0,0\n0,0\n"+filler+",1\n"+tail, Options{})
		if err != nil || reasons != "" || len(rows) != 6 || !slices.Equal(rows[4:], []string{"a=x\"\r\ny|b=2", "a=3|b=4"}) {
			t.Fatalf("%d bytes before the chunk ends: %.30q, %q, %v", before, rows, reasons, err)
		}
	}
}

// FuzzScanner checks the scanner against encoding/csv on what both can read.
func FuzzScanner(f *testing.F) {
	f.Add("a,b\n\"x\n\"\"y\",\n")
	f.Add("\"a\" b,\"\n,\"\"\"")
	f.Fuzz(func(t *testing.T, text string) {
		s := scanner{style: style{literal: true}, source: strings.NewReader(text), separator: ","}
		var got [][]string
		for r, err := s.next(); err == nil; r, err = s.next() {
			got = append(got, r.cells)
		}
		reference := csv.NewReader(strings.NewReader(text))
		reference.FieldsPerRecord = -1
		want, err := reference.ReadAll()
		if err != nil || strings.ContainsAny(text, "\r\x1a\x00") || strings.Contains(text, "\ufeff") || len(text) > maxColumns {
			return
		}
		want = slices.DeleteFunc(want, func(cells []string) bool { return width(cells) == 0 })
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
