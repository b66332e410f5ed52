// Package xlsx reads the sheets of an Excel workbook as comma-separated text,
// a row at a time, with dates as dates and formulas as their stored values.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

const (
	// maxHeldPart bounds each part that is kept in memory, the shared strings above all.
	maxHeldPart = 128 << 20
	// A workbook may expand to this many times its size, beyond the first minExpanded bytes.
	maxExpansion = 200
	minExpanded  = 16 << 20
)

// Workbook is an open file.
type Workbook struct {
	Sheets []Sheet

	name    string
	parts   map[string]*zip.File
	strings []string
	formats []format
	is1904  bool
	// room is how much more text the sheets may give.
	room int64
}

// Sheet is one tab of a workbook.
type Sheet struct {
	Name   string `xml:"name,attr"`
	State  string `xml:"state,attr"`
	RelID  string `xml:"id,attr"`
	target string
}

// Hidden reports whether Excel would not show the sheet.
func (s Sheet) Hidden() bool { return s.State != "" && s.State != "visible" }

// Open reads all but the sheets. name is the file's, for messages.
func Open(name string, r io.ReaderAt, size int64) (*Workbook, error) {
	w := &Workbook{name: name, parts: map[string]*zip.File{}, room: minExpanded + size*maxExpansion}
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, w.damaged(err)
	}
	left := uint64(w.room)
	for _, part := range archive.File {
		if part.UncompressedSize64 > left {
			return nil, w.tooLarge()
		}
		left -= part.UncompressedSize64
		w.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(part.Name, `\`, "/"), "/"))] = part
	}
	if err := w.readParts(); err != nil {
		return nil, w.damaged(err)
	}
	return w, nil
}

// Limit lowers how much text the sheets may give.
func (w *Workbook) Limit(bytes int64) { w.room = min(w.room, bytes) }

func (w *Workbook) readParts() error {
	main := "xl/workbook.xml"
	top, _ := w.relationships("") // the usual place will do
	for _, link := range top {
		if path.Base(link.Type) == "officeDocument" {
			main = link.Target
		}
	}
	var book struct {
		Properties struct {
			Is1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []Sheet `xml:"sheets>sheet"`
	}
	if err := w.decode(main, &book); err != nil {
		return err
	}
	w.is1904 = book.Properties.Is1904 == "1" || book.Properties.Is1904 == "true"
	links, err := w.relationships(main)
	targets := map[string]string{}
	for _, link := range links {
		switch targets[link.ID] = link.Target; path.Base(link.Type) {
		case "sharedStrings":
			err = errors.Join(err, w.readStrings(link.Target))
		case "styles":
			err = errors.Join(err, w.readStyles(link.Target))
		}
	}
	for _, sheet := range book.Sheets {
		sheet.target = targets[sheet.RelID]
		w.Sheets = append(w.Sheets, sheet)
	}
	return err
}

type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

func (w *Workbook) relationships(part string) ([]relationship, error) {
	folder, base := path.Split(part)
	var list struct {
		Links []relationship `xml:"Relationship"`
	}
	err := w.decode(folder+"_rels/"+base+".rels", &list)
	for i, link := range list.Links {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		list.Links[i].Target = target
	}
	return list.Links, err
}

func (w *Workbook) open(name string, limit uint64) (io.ReadCloser, error) {
	part := w.parts[strings.ToLower(name)]
	switch {
	case part == nil:
		return nil, &fs.PathError{Op: "read", Path: name, Err: fs.ErrNotExist}
	case part.UncompressedSize64 > limit:
		return nil, w.tooLarge()
	}
	return part.Open()
}

func (w *Workbook) decode(name string, into any) error {
	content, err := w.open(name, maxHeldPart/4)
	if err != nil {
		return err
	}
	defer content.Close()
	return xml.NewDecoder(content).Decode(into)
}

// richText leaves out the readings that Japanese workbooks keep beside a string.
type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

func (t richText) String() string { return unescape(t.Plain + strings.Join(t.Runs, "")) }

var escape = lazyre.New(`_x[0-9A-Fa-f]{4}_`)

// unescape restores the characters that XML cannot hold.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escape().ReplaceAllStringFunc(text, func(escaped string) string {
		code, _ := strconv.ParseUint(escaped[2:6], 16, 16) // the pattern has checked it
		return string(rune(code))
	})
}

func (w *Workbook) readStrings(name string) error {
	content, err := w.open(name, maxHeldPart)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // a cell that needs it will tell
	} else if err != nil {
		return err
	}
	defer content.Close()
	for decoder := xml.NewDecoder(content); ; {
		var text richText
		if found, err := next(decoder, "si", &text); !found {
			return err
		}
		w.strings = append(w.strings, text.String())
	}
}

// next decodes the next element of that name, and reports false at the end.
func next(decoder *xml.Decoder, name string, into any) (bool, error) {
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			err := decoder.DecodeElement(into, &start)
			return err == nil, err
		}
	}
}

func (w *Workbook) damaged(cause error) error {
	if coded, ok := errors.AsType[*connector.Error](textfile.Coded(cause)); ok {
		return coded
	}
	return textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short (%v): download it again, or open it and save it as CSV", w.name, cause)
}

func (w *Workbook) tooLarge() error {
	return textfile.Errorf(textfile.CodeTooLarge, "%s expands to more than %d times its size, or holds over %d MiB of distinct text: open it and save it as CSV",
		w.name, maxExpansion, maxHeldPart>>20)
}
