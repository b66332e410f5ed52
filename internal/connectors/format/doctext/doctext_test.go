package doctext

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pdpp/internal/testenv"
	doc "pdpp/internal/testenv/documenttest"
	. "pdpp/internal/testenv/must"
)

// shared spares each test the seconds that loading PDFium takes.
// Its time limit is one that no busy machine reaches.
var shared = Reader{timeout: time.Hour}

type reading struct {
	file []byte
	text string
	err  error
}

func check(t *testing.T, r *Reader, cases map[string]reading) {
	t.Helper()
	for name, want := range cases {
		if text, err := r.Text(want.file); text != want.text || !errors.Is(err, want.err) {
			t.Errorf("%s: got %.200q, %v; want %.200q, %v", name, text, err, want.text, want.err)
		}
	}
}

func workbook(sheet string) []byte {
	return doc.Zip(
		"xl/workbook.xml", `<workbook><sheets><sheet name="Costs" id="s"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="s" Target="sheet.xml"/><Relationship Type="x/sharedStrings" Target="strings.xml"/></Relationships>`,
		"xl/strings.xml", `<sst><si><t>Boiler, "new"</t></si><si><t>`+strings.Repeat("long ", 20_000)+`</t></si></sst>`,
		"xl/sheet.xml", "<worksheet><sheetData>"+sheet+"</sheetData></worksheet>")
}

func TestOfficeFiles(t *testing.T) {
	var r Reader
	check(t, &r, map[string]reading{
		"docx": {doc.Zip(
			"word/footer1.xml", "<w:ftr><w:p><w:t>Page foot</w:t></w:p></w:ftr>",
			"word/document.xml", `<w:document><w:p><w:r><w:t>Plum</w:t></w:r><w:r><w:t>ber &amp; Söhne</w:t><w:tab/><w:t>Ltd</w:t></w:r></w:p>
			<w:p><w:instrText>PAGE</w:instrText><w:delText>struck</w:delText><w:t>Second</w:t></w:p></w:document>`), "Plumber & Söhne Ltd\nSecond\nPage foot", nil},
		"pptx": {doc.Zip(
			"ppt/presentation.xml", "<p/>", "ppt/slides/slide10.xml", "<a:p><a:t>Ten</a:t></a:p>", "ppt/slides/slide2.xml", "<a:p><a:t>Two</a:t></a:p>",
			"ppt/notesSlides/notesSlide1.xml", "<a:p><a:t>Notes</a:t></a:p>"), "Two\nTen\nNotes", nil},
		"odt":  {doc.Zip("content.xml", "<o><text:h>Lease</text:h><text:p>Flat<text:s/>4<text:span>b</text:span></text:p></o>"), "Lease\nFlat 4b", nil},
		"xlsx": {workbook(`<row><c t="s"><v>0</v></c><c><v>1250.5</v></c></row>`), "Costs\nBoiler, \"new\" 1250.5", nil},

		"locked odt":   {doc.Zip("content.xml", "\x8f", "META-INF/manifest.xml", "<manifest:encryption-data/>"), "", ErrLocked},
		"locked docx":  {[]byte("\xd0\xcf\x11\xe0E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k\x00a\x00g\x00e\x00"), "", ErrLocked},
		"cut short":    {doc.Docx("Text")[:60], "", ErrDamaged},
		"broken XML":   {doc.Zip("word/document.xml", "<w:t>Before</w:t><<"), "Before", ErrDamaged},
		"another zip":  {doc.Zip("photo.jpg", "x"), "", ErrDamaged},
		"no document":  {[]byte("<html>"), "", ErrDamaged},
		"an empty PDF": {[]byte("%PDF-1.4"), "", ErrDamaged},
		"a large file": {make([]byte, MaxBytes+1), "", ErrTooLarge},
		"deep XML":     {workbook(strings.Repeat("<a>", maxXMLMarks)), "", ErrTooLarge},
		"a wide row":   {workbook("<row>" + strings.Repeat(`<c t="s"><v>1</v></c>`, 10_000) + "</row>"), "Costs", ErrTooLarge},
	})
	if r.pdf.pool != nil {
		t.Error("PDFium was loaded though there was no PDF file")
	}
	check(t, &Reader{timeout: -1}, map[string]reading{"no time": {workbook(""), "", ErrTooSlow}})
}

func TestTextIsCutBetweenCharacters(t *testing.T) {
	text, err := shared.Text(doc.Docx(strings.Repeat("é ", MaxText)))
	if !errors.Is(err, ErrTooLarge) || len(text) > MaxText || len(text) < MaxText-8 || !utf8.ValidString(text) {
		t.Errorf("got %d bytes, %v", len(text), err)
	}
}

func TestPDFFiles(t *testing.T) {
	testenv.Slow(t)
	testenv.Exhaustive(t)
	const form = "/Type /XObject /Subtype /Form /BBox [0 0 612 792] "
	filled := append(doc.OnePage("/AcroForm << /Fields [6 0 R] >>", "/Annots [6 0 R]"), doc.Stream("", doc.Show("Name:")),
		doc.Stream(form+"/Resources << "+doc.Fonts+" >>", doc.Show("", "Typed in")),
		"<< /Type /Annot /Subtype /Widget /FT /Tx /T (name) /V (Typed in) /F 4 /Rect [0 0 612 792] /AP << /N 5 0 R >> >>")
	var blanks bytes.Buffer
	packer := Must(zlib.NewWriterLevel(&blanks, zlib.BestSpeed))
	for range maxPDFMemory >> 20 {
		Must(packer.Write(make([]byte, 1<<20)))
	}
	packer.Close()
	check(t, &shared, map[string]reading{
		"text":        {doc.PDF(`Caf\351 plumb-`, "ing and", "heating"), "Café plumbing and\nheating", nil},
		"a form":      {doc.Objects("", filled...), "Name:\nTyped in", nil},
		"a scan":      {doc.PDF(), "", ErrScanned},
		"locked":      {doc.LockedPDF(), "", ErrLocked},
		"cut short":   {doc.PDF("Text")[:80], "", ErrDamaged},
		"much memory": {doc.Objects("", append(doc.OnePage("", ""), doc.Stream("/Filter /FlateDecode", blanks.String()))...), "", ErrTooLarge},
	})

	// Each of 30 forms draws the next twice.
	endless := append(doc.OnePage("", ""), doc.Stream("", "/X Do"))
	for range 30 {
		endless = append(endless, doc.Stream(form+fmt.Sprintf("/Resources << /XObject << /X %d 0 R >> >>", len(endless)+2), "/X Do /X Do"))
	}
	shared.timeout = 50 * time.Millisecond
	check(t, &shared, map[string]reading{"much time": {doc.Objects("", endless...), "", ErrTooSlow}})
	shared.timeout = time.Hour
	check(t, &shared, map[string]reading{"the next file": {doc.PDF("Still works"), "Still works", nil}})
}

func FuzzOffice(f *testing.F) {
	f.Add("word/document.xml", "<w:p><w:t>Text</w:t></w:p>")
	f.Add("content.xml", "<text:p>a<text:s/>b</text:p>")
	f.Add("xl/sheet.xml", `<row><c t="s"><v>0</v></c></row>`)
	f.Fuzz(func(t *testing.T, name, content string) {
		file := workbook(content)
		if name != "xl/sheet.xml" {
			file = doc.Zip(fmt.Sprintf("%.200s.xml", strings.TrimSuffix(name, ".xml")), content)
		}
		if text, _ := shared.Text(file); !utf8.ValidString(text) || len(text) > MaxText {
			t.Errorf("got %d bytes: %.100q", len(text), text)
		}
	})
}
