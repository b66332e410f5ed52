package csv

import (
	"errors"
	"io"
	"slices"
	"strings"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/ledger"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/format/xlsx"
)

const codeOtherLayout = "other_layout"

// OtherTables is the layout of every file that is no statement, or cannot be read.
const OtherTables = "other"

// LayoutOf returns a value for the layout setting, which is the same for statements with the same columns.
func LayoutOf(file textfile.File) string {
	const enoughRows = 60
	text, err := firstTable(file)
	if err != nil {
		return OtherTables
	}
	defer text.Close()
	records, err := table.NewRecords(text, file.Name, table.Options{Sheet: file.Kind == tablekind.Workbook}, quiet)
	if err != nil {
		return OtherTables
	}
	columns := records.Columns()
	var rows []*record
	for len(rows) < enoughRows {
		row, err := records.Next()
		if err != nil || !slices.Equal(records.Columns(), columns) {
			break
		}
		rows = append(rows, &record{Values: row.Values})
	}
	if !ledger.Infer(tableOf(rows), ledger.Options{}).IsStatement() {
		return OtherTables
	}
	names := strings.Split(strings.ToLower(signature(columns)), "\n")
	slices.Sort(names)
	return textfile.DigestOf(names...).String()[:12]
}

func firstTable(file textfile.File) (io.ReadCloser, error) {
	if file.Kind != tablekind.Workbook {
		return textfile.Open(file, textfile.Options{})
	}
	content, err := file.ReaderAt()
	if err != nil {
		return nil, err
	}
	book, err := xlsx.Open(file.Name, content, file.Size)
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	for _, sheet := range book.Sheets {
		if sheet.Hidden() {
			continue
		}
		text, err := book.Text(sheet, quiet)
		if err != nil {
			return nil, errors.Join(err, content.Close())
		}
		return sheetText{text, content}, nil
	}
	return nil, errors.Join(io.EOF, content.Close())
}

// sheetText closes the workbook's file with its sheet.
type sheetText struct {
	io.ReadCloser
	file io.Closer
}

func (s sheetText) Close() error { return errors.Join(s.ReadCloser.Close(), s.file.Close()) }
