package doctext

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/format/xlsx"
	"pdpp/pkg/connector"
)

// dialect says where a kind of zipped XML keeps its words.
type dialect struct {
	// main is the part that tells the kind, and parts are patterns in the order of reading.
	main  string
	parts []string
	// words are the elements whose content is text.
	words []string
}

var dialects = []dialect{
	{"word/document*.xml", []string{"word/document*.xml", "word/header*.xml", "word/footer*.xml", "word/footnotes.xml", "word/endnotes.xml", "word/comments.xml"}, []string{"t"}},
	{"ppt/presentation.xml", []string{"ppt/slides/*.xml", "ppt/notesSlides/*.xml"}, []string{"t"}},
	{"content.xml", []string{"content.xml", "styles.xml"}, []string{"p", "h"}},
}

// isLockedOffice reports whether data is the container in which Microsoft Office keeps an encrypted document.
func isLockedOffice(data []byte) bool {
	streamName := strings.Join(strings.Split("EncryptedPackage", ""), "\x00")
	return bytes.HasPrefix(data, []byte(compoundMark)) && bytes.Contains(data, []byte(streamName))
}

func readOffice(ctx context.Context, data []byte, out *output) error {
	zipped, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return ErrDamaged
	}
	a := &archive{ctx: ctx, files: zipped.File, bytesLeft: maxXMLBytes, marksLeft: maxXMLMarks}
	kind := slices.IndexFunc(dialects, func(d dialect) bool { return len(a.find(d.main)) > 0 })
	switch {
	case a.isEncrypted():
		return ErrLocked
	case kind >= 0:
		err = dialects[kind].read(a, out)
	default:
		err = readWorkbook(a, data, out)
	}
	coded, _ := errors.AsType[*connector.Error](err)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ErrTooSlow
	case errors.Is(err, ErrTooLarge) || coded != nil && coded.Code == textfile.CodeTooLarge:
		return ErrTooLarge
	}
	return ErrDamaged
}

func (d dialect) read(a *archive, out *output) error {
	for _, pattern := range d.parts {
		for _, part := range a.find(pattern) {
			if err := a.read(part, func(content io.Reader) error { return d.readPart(content, out) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// readPart joins the pieces of a paragraph as they are, since a change of style may fall inside a word.
func (d dialect) readPart(content io.Reader, out *output) error {
	decoder := xml.NewDecoder(content)
	for inWords := 0; ; {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			if slices.Contains(d.words, token.Name.Local) {
				inWords++
			}
			err = out.add(standsFor(token.Name.Local))
		case xml.EndElement:
			if slices.Contains(d.words, token.Name.Local) {
				inWords--
			}
		case xml.CharData:
			if inWords > 0 {
				err = out.add(string(token))
			}
		}
		if err != nil {
			return err
		}
	}
}

// standsFor returns the text that an element begins with, or is in place of.
func standsFor(element string) string {
	switch element {
	case "p", "h", "br", "cr", "line-break":
		return "\n"
	case "tab", "s":
		return " "
	case "noBreakHyphen":
		return "-"
	}
	return ""
}

func readWorkbook(a *archive, data []byte, out *output) error {
	// The workbook's reader holds whole elements in memory, so their size is checked first.
	for _, part := range a.files {
		if err := a.checkXML(part); err != nil {
			return err
		}
	}
	book, err := xlsx.Open("", bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	book.Limit(8 * MaxText)
	for _, sheet := range book.Sheets {
		if err := cmp.Or(a.ctx.Err(), out.add(sheet.Name+"\n"), readSheet(book, sheet, out)); err != nil {
			return err
		}
	}
	return nil
}

func readSheet(book *xlsx.Workbook, sheet xlsx.Sheet, out *output) error {
	text, err := book.Text(sheet, func(int, string, string, ...any) {})
	if err != nil {
		return err
	}
	defer text.Close()
	rows := csv.NewReader(text)
	rows.FieldsPerRecord = -1
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err := cmp.Or(err, out.add(strings.Join(cells, " ")+"\n")); err != nil {
			return err
		}
	}
}
