package csv

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/ledger"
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
			_, err = c.readTables(im, text, name, cmp.Or(sheet.Name, "unnamed"))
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
		for _, stored := range c.storedInOrder {
			if stored.isTransaction() {
				v := stored.Values
				c.transactions.Know(stored.ID, statement.Transaction{
					Account: v.Get("Account"), Date: v.Get("Date"), Amount: v.Get("Amount"), Payee: v.Get("Payee"), Memo: v.Get("Memo"), Reference: v.Get("Reference"),
				})
			}
		}
	}
	b := &batch{file: text.File.Name, name: text.File.Name, place: im.Place()}
	c.batches = append(c.batches, b)
	// Likely repeats are named at the end, among the rows of every format.
	for i, key := range c.transactions.Of(found, text.File.Kind, quiet) {
		t := found[i]
		var splits []string
		for _, split := range t.Splits {
			splits = append(splits, strings.Join(strings.Fields(split.Category+" "+split.Amount+" "+split.Memo), " "))
		}
		cells := []string{t.Date, t.Payee, t.Amount, t.Currency, t.Memo, t.Account, t.Category, t.Number, t.Reference, strings.Join(splits, "; ")}
		r := &record{ID: key, Values: table.Values{Columns: statementColumns, Cells: cells}, line: t.Line}
		r.Entry = r.asTransaction()
		c.hold(im, b, r)
	}
	return nil
}

func quiet(int, string, string, ...any) {}

// isTransaction reports whether the row was made of a bank's own format.
func (r *record) isTransaction() bool { return slices.Equal(r.Values.Columns, statementColumns) }

func (r *record) asTransaction() ledger.Entry {
	v := r.Values
	return ledger.Entry{Date: v.Get("Date"), Amount: v.Get("Amount"), Currency: v.Get("Currency"), Payee: v.Get("Payee")}
}
