package doctext

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/connectortest"
	doc "pdpp/internal/testenv/documenttest"
)

func TestSearchFindsAWordInEachKindOfAttachment(t *testing.T) {
	files := []struct {
		name, word string
		content    []byte
	}{
		{"quote.docx", "stopcock", doc.Docx("stopcock")},
		{"costs.xlsx", "Boiler", workbook(`<row><c t="s"><v>0</v></c></row>`)},
		{"talk.pptx", "radiator", doc.Zip("ppt/presentation.xml", "<p/>", "ppt/slides/slide1.xml", "<a:p><a:t>radiator</a:t></a:p>")},
		{"lease.odt", "landlord", doc.Zip("content.xml", "<o><text:p>landlord</text:p></o>")},
		{"notes.txt", "gasket", []byte("gasket")},
		{"page.html", "washer", []byte("<p>wash<b>er</b></p>")},
	}
	var mbox strings.Builder
	for i, file := range files {
		fmt.Fprintf(&mbox, "From a@shop.example Mon Jan  1 10:00:00 2024\nFrom: a@shop.example\nSubject: File %d\n", i)
		fmt.Fprintf(&mbox, "Content-Type: application/octet-stream; name=%s\nContent-Transfer-Encoding: base64\n\n", file.name)
		fmt.Fprintf(&mbox, "%s\n\n", base64.StdEncoding.EncodeToString(file.content))
	}
	d := testenv.Start(t, testenv.Options{})
	if result := d.Ctl("import", connectortest.File(t, "mail.mbox", mbox.String()), "--yes"); result.Exit != 0 {
		t.Fatalf("the import gave %+v", result)
	}
	for _, file := range files {
		if result := d.Ctl("search", file.word, "--jq", ".data[].snippet.attachment"); result.Stdout != file.name+"\n" {
			t.Errorf("%s: the search gave %+v", file.name, result)
		}
	}
}
