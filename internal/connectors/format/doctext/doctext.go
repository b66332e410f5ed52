// Package doctext gets the words out of PDF and office files, so that they can
// be searched. The files come from strangers, so each is read within limits on
// time, memory and text.
package doctext

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"path"
	"strings"
	"time"
)

// The limits on one file.
const (
	MaxBytes = 32 << 20
	MaxText  = 1 << 20
	maxTime  = 30 * time.Second
)

// The reasons why all or some of a file's text was not read. Each completes "the file".
var (
	ErrScanned  = errors.New("has no text, as with a scan")
	ErrLocked   = errors.New("is locked with a password")
	ErrDamaged  = errors.New("is damaged, or not what its name says")
	ErrTooLarge = errors.New("is too large to be read whole")
	ErrTooSlow  = errors.New("takes too long to be read whole")
)

// Kind is how a file is to be read.
type Kind int

const (
	// Other has no text that can be read, unless [Sniff] finds some.
	Other Kind = iota
	// Document is for [Reader.Text].
	Document
	// Plain and HTML need only to be decoded, and then [Tidy].
	Plain
	HTML
)

// KindOf goes by a file's name before its media type, which mail programs often get wrong.
func KindOf(name, mediaType string) Kind {
	switch strings.ToLower(path.Ext(name)) {
	case ".pdf", ".docx", ".docm", ".xlsx", ".xlsm", ".pptx", ".ppsx", ".odt", ".ods", ".odp":
		return Document
	case ".txt", ".text", ".md", ".log", ".csv", ".tsv":
		return Plain
	case ".html", ".htm", ".xhtml":
		return HTML
	}
	switch {
	case mediaType == "text/html", mediaType == "application/xhtml+xml":
		return HTML
	case mediaType == "text/plain", mediaType == "text/csv", mediaType == "text/tab-separated-values", mediaType == "text/markdown":
		return Plain
	case mediaType == "application/pdf", mediaType == "application/x-pdf", strings.Contains(mediaType, "vnd.openxmlformats-officedocument."), strings.Contains(mediaType, "vnd.oasis.opendocument."):
		return Document
	}
	return Other
}

const pdfMark = "%PDF-"

// Sniff tells a PDF file that neither its name nor its media type gives away, and returns
// the content again from the start. The mark must come first, or an archive of PDF files would pass for one.
func Sniff(content io.Reader) (Kind, io.Reader) {
	start := make([]byte, len(pdfMark))
	n, _ := io.ReadFull(content, start) // the caller's next read meets the error
	content = io.MultiReader(bytes.NewReader(start[:n]), content)
	if string(start) == pdfMark {
		return Document, content
	}
	return Other, content
}

// StartBytes is how much of a file [BeginsDocument] needs.
const StartBytes = 1 << 10

const zipMark, compoundMark = "PK\x03\x04", "\xd0\xcf\x11\xe0"

// BeginsDocument reports whether the rest of a file is worth giving to [Reader.Text].
func BeginsDocument(start []byte) bool {
	return isPDF(start) || bytes.HasPrefix(start, []byte(zipMark)) || bytes.HasPrefix(start, []byte(compoundMark))
}

func isPDF(data []byte) bool {
	return bytes.Contains(data[:min(len(data), StartBytes)], []byte(pdfMark))
}

// Reader reads one document at a time. Its zero value is ready, and holds
// nothing until it meets a PDF file.
type Reader struct {
	pdf pdfEngine
	// timeout replaces maxTime, unless zero.
	timeout time.Duration
}

// Text returns the words of a document, whose format it tells by its content.
// With one of this package's errors it returns what it read before that.
func (r *Reader) Text(data []byte) (string, error) {
	var out output
	var err error
	timeout := cmp.Or(r.timeout, maxTime)
	switch {
	case len(data) > MaxBytes:
		err = ErrTooLarge
	case bytes.HasPrefix(data, []byte(zipMark)):
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		err = readOffice(ctx, data, &out)
	// PDFium is not loaded for a file that has no object at all.
	case isPDF(data) && bytes.Contains(data, []byte("endobj")):
		err = r.pdf.read(data, timeout, &out)
	case isLockedOffice(data):
		err = ErrLocked
	default:
		err = ErrDamaged
	}
	return out.text.String(), err
}

// Close frees what was loaded.
func (r *Reader) Close() error { return r.pdf.close() }
