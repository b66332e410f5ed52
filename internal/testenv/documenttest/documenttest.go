// Package documenttest makes small PDF and office files.
package documenttest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"

	"pdpp/internal/testenv/must"
)

// Stream returns a PDF object that holds content, with more entries in its dictionary.
func Stream(entries, content string) string {
	return fmt.Sprintf("<< %s /Length %d >>\nstream\n%s\nendstream", entries, len(content), content)
}

// Objects returns a PDF file of objects, which are numbered from 1. The first is the catalogue.
func Objects(trailer string, objects ...string) []byte {
	file, table := "%PDF-1.4\n", ""
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(nil, "%sxref\n0 %d\n0000000000 65535 f \n%strailer\n<< /Size %[2]d /Root 1 0 R %[4]s >>\nstartxref\n%d\n%%%%EOF\n",
		file, len(objects)+1, table, trailer, len(file))
}

// Fonts is the entry of a resource dictionary that [Show] needs.
const Fonts = "/Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >> >>"

// Show returns the content that draws lines of text.
func Show(lines ...string) string {
	return "BT /F 12 Tf 14 TL 10 700 Td (" + strings.Join(lines, ") Tj T* (") + ") Tj ET"
}

// OnePage returns the first three objects of a file whose fourth is its content. catalogue and page are more entries for those.
func OnePage(catalogue, page string) []string {
	return []string{
		"<< /Type /Catalog /Pages 2 0 R " + catalogue + " >>", "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
		"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents 4 0 R /Resources << " + Fonts + " /XObject << /X 5 0 R >> >> " + page + " >>",
	}
}

// PDF returns a page with lines of text.
func PDF(lines ...string) []byte {
	return Objects("", append(OnePage("", ""), Stream("", Show(lines...)))...)
}

// LockedPDF returns a file whose password nobody knows.
func LockedPDF() []byte {
	hash := "<" + strings.Repeat("ab", 32) + ">"
	return Objects("/ID [<01> <01>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O "+hash+" /U "+hash+" >>", append(OnePage("", ""), Stream("", Show("Secret")))...)
}

// Zip returns an archive of parts, each given as its name and then its content.
func Zip(parts ...string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for i := 0; i < len(parts); i += 2 {
		must.Must(must.Must(archive.Create(parts[i])).Write([]byte(parts[i+1])))
	}
	if err := archive.Close(); err != nil {
		panic(err)
	}
	return file.Bytes()
}

// Docx returns a Word file of one paragraph.
func Docx(text string) []byte {
	return Zip("word/document.xml", "<w:document><w:body><w:p><w:r><w:t>"+text+"</w:t></w:r></w:p></w:body></w:document>")
}
