// Package csv is the connector for tables, saved as delimited text or as a spreadsheet.
package csv

import (
	"cmp"
	"context"
	_ "embed"
	"errors"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/ledger"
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

const stream = "rows"

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	c, err := newCollector(run)
	if err != nil {
		return err
	}
	defer c.tally.Close()
	also := func(kind filekind.Kind) bool { return kind == tablekind.Workbook || statement.Reads(kind) }
	opts := textfile.Options{Want: "a CSV file", Also: also, Finish: c.finish}
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: tablekind.Reader, Stream: stream, What: ".csv, .tsv or .xlsx files", Named: textfile.Extensions(".csv", ".tsv", ".xlsx"),
		Sort: func(_ walk.File, kind filekind.Kind) textfile.Verdict {
			if statement.Reads(kind) {
				return textfile.Take
			}
			return textfile.Undecided
		},
	})
	// The rows that an earlier release stored gain their dates and amounts even if their file is gone.
	if coded, _ := errors.AsType[*connector.Error](err); coded != nil && coded.Code == textfile.CodeNotFound {
		c.sourceGone = true
		return cmp.Or(textfile.Import(ctx, run, stream, nil, opts, c.readFile), err)
	}
	if err != nil {
		return err
	}
	defer found.Close()
	return textfile.Import(ctx, run, stream, found.Files, opts, c.readFile)
}

type collector struct {
	opts    table.Options
	bank    statement.Options
	columns ledger.Options
	// only is the layout of the files to read, or "" for all.
	only       string
	sourceGone bool

	tally textfile.Tally
	moves match.Moves
	// rows counts the run's records, and overlap the rows of the current file that an earlier one had.
	rows, overlap int
	// batches are the tables so far, without the rows that were sent at once.
	batches []*batch
	known
	transactions *statement.Keys
}

func newCollector(run *connector.Run) (_ *collector, err error) {
	c := &collector{only: run.Setting("layout"), known: newKnown()}
	if c.opts, err = table.ParseOptions(run.Setting); err != nil {
		return nil, err
	}
	if c.bank, err = statement.ParseOptions(run.Setting); err != nil {
		return nil, err
	}
	c.columns, err = ledger.ParseOptions(run.Setting)
	return c, err
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) error {
	if c.only != "" && !text.File.Chosen && LayoutOf(text.File) != c.only {
		return textfile.Errorf(codeOtherLayout, "%s has other columns than this connection's files: import it by itself, or clear the layout setting", text.File.Name)
	}
	err := c.loadStored(im)
	if err != nil {
		return err
	}
	c.tally.NextFile()
	c.read.NextFile()
	c.overlap = 0
	differs := true
	switch kind := text.File.Kind; {
	case kind == tablekind.Workbook:
		err = c.readWorkbook(im, text.File)
	case statement.Reads(kind):
		err = c.readStatement(im, text)
	default:
		differs, err = c.readTables(im, text, text.File.Name, "")
	}
	if err != nil {
		return err
	}
	im.SkipOverlap(c.overlap)
	return c.suspectMisreadings(im, text, differs)
}
