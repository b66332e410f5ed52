// Package csv is the connector for tables, saved as delimited text or as a spreadsheet.
package csv

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/statement"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

type record struct {
	ID     string       `json:"id"`
	Row    int          `json:"row"`
	Sheet  string       `json:"sheet,omitempty"`
	Values table.Values `json:"values"`
}

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	opts, err := table.ParseOptions(run.Setting)
	if err != nil {
		return err
	}
	bank, err := statement.ParseOptions(run.Setting)
	if err != nil {
		return err
	}
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: tablekind.Reader, Stream: "rows", What: ".csv, .tsv or .xlsx files", Named: textfile.Extensions(".csv", ".tsv", ".xlsx"),
		Sort: func(_ walk.File, kind filekind.Kind) textfile.Verdict {
			if statement.Reads(kind) {
				return textfile.Take
			}
			return textfile.Undecided
		},
	})
	if err != nil {
		return err
	}
	defer found.Close()
	c := collector{opts: opts, bank: bank, ledgers: map[string]ledger{}}
	defer c.tally.Close()
	also := func(kind filekind.Kind) bool { return kind == tablekind.Workbook || statement.Reads(kind) }
	return textfile.Import(ctx, run, "rows", found.Files, textfile.Options{Want: "a CSV file", Also: also}, c.readFile)
}

type collector struct {
	opts  table.Options
	bank  statement.Options
	tally textfile.Tally
	rows  int
	// overlap counts the rows of the current file that an earlier one had.
	overlap int
	// ledgers has one for each name that a column of balances has.
	ledgers      map[string]ledger
	moves        match.Moves
	transactions *statement.Keys
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) (err error) {
	c.tally.NextFile()
	for _, ledger := range c.ledgers {
		ledger.read.NextFile()
	}
	c.overlap = 0
	differs := true
	switch kind := text.File.Kind; {
	case kind == tablekind.Workbook:
		err = c.readWorkbook(im, text.File)
	case statement.Reads(kind):
		err = c.readStatement(im, text)
	default:
		differs, err = c.readTable(im, text, text.File.Name, "")
	}
	if err != nil {
		return err
	}
	im.SkipOverlap(c.overlap)
	return c.suspectMisreadings(im, text, differs)
}

// readTable reports whether a literal reading of the text would give other rows.
func (c *collector) readTable(im *textfile.Importer, text io.Reader, name, sheet string) (differs bool, err error) {
	opts := c.opts
	opts.Sheet = sheet != ""
	records, err := table.NewRecords(text, name, opts, im.SkipLine)
	if err != nil {
		return false, err
	}
	var booked []entry
	for {
		row, err := records.Next()
		if err != nil {
			if unsent := c.book(im, booked); unsent != nil || errors.Is(err, io.EOF) {
				return records.Differs(), unsent
			}
			return false, err
		}
		e := entry{Row: row, digest: row.Digest()}
		occurrence, fresh, err := c.tally.Add(e.digest)
		if err != nil {
			return false, err
		}
		e.repeated = !fresh
		if fresh {
			c.rows++
			e.record = record{ID: fmt.Sprintf("%s-%d", e.digest, occurrence), Row: c.rows, Sheet: sheet, Values: row.Values}
		} else {
			c.overlap++
		}
		if row.Balance != "" && c.rows+c.overlap <= maxLedger {
			booked = append(booked, e)
		} else if fresh {
			if err := im.Record(row.Line, e.record.ID, e.record); err != nil {
				return false, err
			}
		}
	}
}
