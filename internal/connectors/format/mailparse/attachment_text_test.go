package mailparse

import (
	"encoding/base64"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/doctext"
	"pdpp/internal/testenv/documenttest"
	. "pdpp/internal/testenv/must"
)

func attached(contentType, name, content string) string {
	var lines strings.Builder
	for piece := range slices.Chunk([]byte(content), 57) {
		lines.WriteString(base64.StdEncoding.EncodeToString(piece) + "\n")
	}
	return "Content-Type: " + contentType + "\nContent-Disposition: attachment; filename=" + name + "\nContent-Transfer-Encoding: base64\n\n" + lines.String()
}

// parseWithText also requires that extraction changes nothing else in the record.
func parseWithText(t *testing.T, raw string) *Parsed {
	t.Helper()
	got := Must((&parser{extractor: new(extractor)}).parse(strings.NewReader(raw)))
	rest := got.Message
	rest.AttachmentText = nil
	if diff := cmp.Diff(parse(t, raw).Message, rest); diff != "" {
		t.Errorf("%.500s", diff)
	}
	return got
}

func TestTheTextOfAttachments(t *testing.T) {
	const anything = "application/octet-stream"
	forwarded := "Subject: Quote\n" + multipart("related", "\nSee this", attached(anything, "quote.docx", string(documenttest.Docx("New boiler"))))
	got := parseWithText(t, multipart("mixed", "\nHello",
		attached("text/plain; charset=koi8-r", "note", "\xf0\xd2\xc9\xd7\xc5\xd4"),
		attached("application/vnd.ms-excel", "COSTS.CSV", "\xff\xfea\x00,\x00b\x00\r\x00\n\x001\x00"),
		attached(anything, "page.htm", "<meta charset=iso-8859-2><script>hidden</script><p>\xb3\xf3d\xbc</p>"),
		attached("message/rfc822", "fwd.eml", forwarded),
		attached("image/png", "photo.png", "words"), attached(anything, "empty.pdf", ""), attached("text/html", "blank.htm", "<html></html>"),
		attached(anything, "broken.pdf", "no such thing"), attached(anything, "binary.txt", strings.Repeat("\x00\x01", 50)),
	))
	want := []AttachmentText{{"note", "Привет"}, {"COSTS.CSV", "a,b\n1"}, {"page.htm", "łódź"}, {"fwd.eml/quote.docx", "New boiler"}}
	if !slices.Equal(got.AttachmentText, want) || !slices.Equal(reasons(got), []string{"attachment_damaged", "attachment_damaged"}) {
		t.Errorf("got %q and %v", got.AttachmentText, got.losses)
	}
}

func TestAFileLateInALargeAttachedMessage(t *testing.T) {
	forwarded := multipart("related", "\nPhotos", attached("image/png", "a.png", strings.Repeat("x", maxPartText)), attached("text/plain", "last.txt", "Captions"))
	got := parseWithText(t, multipart("mixed", attached("message/rfc822", "fwd.eml", forwarded)))
	if want := []AttachmentText{{"fwd.eml/last.txt", "Captions"}}; !slices.Equal(got.AttachmentText, want) || len(got.losses) > 0 {
		t.Errorf("got %q and %v", got.AttachmentText, got.losses)
	}
}

func TestAMessageHoldsOnlySoMuchText(t *testing.T) {
	long := strings.Repeat("word ", doctext.MaxText/4)
	got := parseWithText(t, multipart("mixed", attached("text/plain", "1.txt", long), attached("text/plain", "2.txt", long), attached("text/plain", "3.txt", long)))
	size := 0
	for _, file := range got.AttachmentText {
		size += len(file.Name) + len(file.Text)
	}
	if size != maxAttachmentText || !slices.Equal(reasons(got), slices.Repeat([]string{"attachment_text_truncated"}, 3)) {
		t.Errorf("got %d bytes and %v", size, got.losses)
	}
}

func TestExtractionGivesTheBytesBack(t *testing.T) {
	p := &parser{extractor: new(extractor), message: new(Parsed)}
	for name, content := range map[string]string{
		"a.txt": strings.Repeat("é", maxPartText), "a.pdf": strings.Repeat("x", 5000), "a.docx": "PK\x03\x04" + strings.Repeat("x", doctext.MaxBytes),
		"a.png": strings.Repeat("x", 5000), "short": "%P", "empty": "", "unnamed": "%PDF-" + strings.Repeat("x", 5000),
	} {
		p.extractor.begin(p.message)
		if got := Must(io.ReadAll(p.extractText(name, "", "", strings.NewReader(content)))); string(got) != content {
			t.Errorf("%s: %d bytes came back for %d", name, len(got), len(content))
		}
	}
}
