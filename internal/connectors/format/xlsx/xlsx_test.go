package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"pdpp/pkg/connector"
)

const sharedStrings = `<sst><si><r><t>Caf</t></r><r><t>é, "Wren"</t></r></si><si><t>東京</t><rPh><t>トウキョウ</t></rPh></si><si><t>a_x000A_b</t></si></sst>`

// read returns the text of a workbook whose one sheet has those rows. Style 1 is a date.
func read(t testing.TB, rows, properties string) (text, reasons string, err error) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, content := range map[string]string{
		"xl/workbook.xml": `<x:workbook xmlns:x="x" xmlns:r="r">` + properties + `<x:sheets><x:sheet name="S" r:id="a"/></x:sheets></x:workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Type="t/worksheet" Target="/xl/Sheet.xml"/>` +
			`<Relationship Id="b" Type="t/styles" Target="styles.xml"/><Relationship Id="c" Type="t/sharedStrings" Target="text.xml"/></Relationships>`,
		"xl/styles.xml": `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
		"xl/text.xml":   sharedStrings,
		"xl/sheet.xml":  "<worksheet><sheetData>" + rows + "</sheetData></worksheet>",
	} {
		part, err := archive.Create(name)
		if err == nil {
			_, err = io.WriteString(part, content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	book, err := Open("a.xlsx", bytes.NewReader(file.Bytes()), int64(file.Len()))
	if err != nil {
		return "", "", err
	}
	sheet, err := book.Text(book.Sheets[0], func(_ int, reason, _ string, _ ...any) { reasons += reason })
	if err != nil {
		return "", "", err
	}
	defer sheet.Close()
	all, err := io.ReadAll(sheet)
	return string(all), reasons, err
}

func codeOf(err error) string {
	if coded, ok := errors.AsType[*connector.Error](err); ok {
		return coded.Code
	}
	return ""
}

const everyKind = `<row r="2"><c r="B2" t="s"><v>0</v></c><c t="s"><v>1</v></c><c r="E2" t="s"><v>2</v></c></row>` +
	`<row><c t="inlineStr"><is><t>x</t></is></c><c t="b"><v>1</v></c><c t="e"><v>#N/A</v></c><c s="1"><v>46083</v></c>` +
	`<c t="d"><v>2026-03-02T00:00:00Z</v></c><c r="F3"><f>A1</f></c><c t="str"><f>A1</f><v>y</v></c></row>`

func TestCells(t *testing.T) {
	const want = "\n,\"Café, \"\"Wren\"\"\",東京,,\"a\nb\"\nx,TRUE,#N/A,2026-03-02,2026-03-02,,y\n"
	if got, reasons, err := read(t, everyKind, ""); got != want || reasons != "formula_without_value" || err != nil {
		t.Errorf("got %q, %q, %v", got, reasons, err)
	}
	if got, _, err := read(t, `<row><c r="A1"/><c r="D1"><v>1</v></c></row><row><c r="C2"><v>2</v></c></row>`, ""); got != ",1\n2\n" || err != nil {
		t.Errorf("with a margin: got %q, %v", got, err)
	}
	if got, _, err := read(t, `<row><c s="1"><v>44621</v></c></row>`, `<x:workbookPr date1904="1"/>`); got != "2026-03-02\n" || err != nil {
		t.Errorf("counting from 1904: got %q, %v", got, err)
	}
}

func TestFormats(t *testing.T) {
	for _, c := range [][3]string{
		{"General", "0.30000000000000004", "0.3"}, {"General", "1.5E-7", "0.00000015"}, {"General", "12345678901234567890", "12345678901234567890"},
		{"#,##0.00", "-8.300000000000001", "-8.30"}, {"0.00", "1.005", "1.005"}, {"0.00", "0.0100000000002183", "0.01"}, {"000000", "731", "000731"},
		{`#,##0.00\ "days";[Red]\-0`, "5", "5.00"}, {`[$€-407] #,##0.00`, "5", "5.00"}, {"#,##0.00 DKK", "5", "5.00"}, {"0.0%", "0.07", "7.0%"},
		{`dd\.mm\.yyyy`, "46083", "2026-03-02"}, {`[$-F800]dddd\,\ mmmm\ dd\,\ yyyy`, "46083", "2026-03-02"}, {`yyyy"年"m"月"`, "46083", "2026-03-02"},
		{"m/d/yy", "46083.75", "2026-03-02T18:00:00"}, {"m/d/yy h:mm AM/PM", "46083", "2026-03-02T00:00:00"}, {"d/m/yy", "1", "1900-01-01"},
		{"h:mm", "0.39583333333333331", "09:30:00"}, {"[h]:mm", "1.5", "36:00:00"}, {"mm:ss.0", "0.001", "00:01:26"}, {"d/m/yy", "-1", "-1"},
	} {
		if got := parseFormat(c[0]).apply(c[1], false); got != c[2] {
			t.Errorf("%s of %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestRefusals(t *testing.T) {
	if testing.Short() {
		t.Skip("it compresses 24 MiB")
	}
	for _, c := range [][2]string{
		{`<row><c t="s"><v>9</v></c></row>`, "file_malformed"},
		{`<row r="99999999"/>`, "file_malformed"},
		{`<row><c r="ZZZZZZZZZZZZZZZ1"><v>1</v></c></row>`, "file_malformed"},
		{`<row><c>`, "file_malformed"},
		{strings.Repeat(`<row><c><v>1</v></c><c r="XFD1"><v>1</v></c></row>`, 1200), "input_too_large"},
		{strings.Repeat(" ", 24<<20), "input_too_large"},
	} {
		if _, _, err := read(t, c[0], ""); codeOf(err) != c[1] {
			t.Errorf("%.40s: got %v, want %s", c[0], err, c[1])
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(everyKind, "d/m/yy h:mm;0.00%", "46083.5")
	f.Fuzz(func(t *testing.T, rows, code, number string) {
		if _, _, err := read(t, rows, ""); err != nil && codeOf(err) == "" {
			t.Errorf("uncoded error %v", err)
		}
		if got := parseFormat(code).apply(number, false); got == "" && number != "" {
			t.Errorf("%q became nothing", number)
		}
	})
}
