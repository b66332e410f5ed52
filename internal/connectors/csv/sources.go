package csv

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/statement"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/format/xlsx"
	"pdpp/pkg/connector"
)

// readWorkbook reads each visible sheet as a table, and fails if none is one.
func (c *collector) readWorkbook(im *textfile.Importer, file textfile.File) error {
	content, err := file.ReaderAt()
	if err != nil {
		return err
	}
	defer content.Close()
	book, err := xlsx.Open(file.Name, content, file.Size)
	if err != nil {
		return err
	}
	tables := 0
	for _, sheet := range book.Sheets {
		name := fmt.Sprintf("%s sheet %q", file.Name, sheet.Name)
		if sheet.Hidden() {
			im.Skip("hidden_sheet", "%s is hidden and was left out; unhide it to import it", name)
			continue
		}
		im.EnterSheet(sheet.Name)
		text, err := book.Text(sheet, im.SkipLine)
		if err == nil {
			_, err = c.readTable(im, text, name, cmp.Or(sheet.Name, "unnamed"))
			err = errors.Join(err, text.Close())
		}
		switch coded, _ := errors.AsType[*connector.Error](err); {
		case err == nil:
			tables++
		case coded == nil || len(book.Sheets) == 1 || coded.Code != textfile.CodeNoRecords && coded.Code != textfile.CodeWrongFormat:
			return err
		default:
			im.Skip(coded.Code, "%s holds no rows of a table and was left out", name)
		}
	}
	if tables == 0 {
		return textfile.Errorf(textfile.CodeNoRecords, "%s has no visible sheet with the rows of a table: export a period that has some", file.Name)
	}
	return nil
}

var statementColumns = []string{"Date", "Payee", "Amount", "Currency", "Memo", "Account", "Category", "Number", "Reference", "Splits"}

// readStatement makes rows of a bank's own formats, which lie in one folder with its tables.
func (c *collector) readStatement(im *textfile.Importer, text *textfile.Text) error {
	found, err := statement.Read(text, c.bank, im.SkipLine)
	if err != nil {
		return err
	}
	if c.transactions == nil {
		c.transactions = statement.NewKeys()
		err := textfile.EachStored(im, func(key string, stored storedRecord) {
			if v := stored.Values; len(v) == len(statementColumns) && !slices.ContainsFunc(statementColumns, func(name string) bool { _, has := v[name]; return !has }) {
				c.transactions.Know(key, statement.Transaction{
					Account: v["Account"], Date: v["Date"], Amount: v["Amount"], Payee: v["Payee"], Memo: v["Memo"], Reference: v["Reference"],
				})
			}
		})
		if err != nil {
			return err
		}
	}
	for i, key := range c.transactions.Of(found, text.File.Kind) {
		t := found[i]
		var splits []string
		for _, split := range t.Splits {
			splits = append(splits, strings.Join(strings.Fields(split.Category+" "+split.Amount+" "+split.Memo), " "))
		}
		cells := []string{t.Date, t.Payee, t.Amount, t.Currency, t.Memo, t.Account, t.Category, t.Number, t.Reference, strings.Join(splits, "; ")}
		c.rows++
		if err := im.Hold(t.Line, key, record{ID: key, Row: c.rows, Values: table.Values{Columns: statementColumns, Cells: cells}}); err != nil {
			return err
		}
	}
	return nil
}
