package csv

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"pdpp/internal/connectors/format/ledger"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
)

// These bound the rows that show a table's layout, and those that a run holds in
// memory to be matched and put in order. Beyond them, a changed row is another row.
const (
	maxHeld     = 30_000
	maxHeldSize = 16 << 20
)

// batch is one table of a file.
type batch struct {
	// name is the file's or the sheet's, and place comes before a line's number in messages.
	file, name, place string
	columns           []string
	// balance names the column of a running balance, if there is one.
	balance string
	// layout is nil until the first rows have been read, and for a bank's own formats.
	layout *ledger.Layout
	// misfit is why the settings do not suit the table.
	misfit error

	// waiting are the first rows, which show the layout.
	waiting     []*record
	waitingSize int
	// held are the records that are sent at the end of the run, and keys all that the table has.
	held []*record
	keys map[string]bool
}

// tableReader reads the tables of one file or sheet.
type tableReader struct {
	*collector
	im    *textfile.Importer
	batch *batch
	// doubted holds the notes about possible totals, by line, until the signed amounts have been tried.
	doubted map[int]string
	// ownKeys holds the connection's keys, if the file may be an export of it.
	ownKeys map[string]bool
}

// readTables reports whether a literal reading of the text would give other rows.
func (c *collector) readTables(im *textfile.Importer, text io.Reader, name, sheet string) (differs bool, err error) {
	opts := c.opts
	opts.Sheet = sheet != ""
	t := &tableReader{collector: c, im: im, doubted: map[int]string{}}
	records, err := table.NewRecords(text, name, opts, t.notify)
	if err != nil {
		return false, err
	}
	if err := t.suspectOwnExport(records.Columns()); err != nil {
		return false, err
	}
	for {
		row, err := records.Next()
		if err != nil {
			if unsent := t.settle(true); unsent != nil || errors.Is(err, io.EOF) {
				return records.Differs(), unsent
			}
			return false, err
		}
		if t.batch == nil || !slices.Equal(t.batch.columns, records.Columns()) {
			if err := t.settle(true); err != nil {
				return false, err
			}
			t.batch = &batch{file: im.FileName(), name: name, place: im.Place(), columns: records.Columns(), balance: row.Balance}
		}
		if err := t.add(&record{Sheet: sheet, Values: row.Values, line: row.Line, digest: row.Digest()}); err != nil {
			return false, err
		}
	}
}

func (t *tableReader) notify(line int, reason, format string, args ...any) {
	if reason == "total_row" && (t.batch == nil || t.batch.layout == nil) {
		t.doubted[line] = fmt.Sprintf(format, args...)
		return
	}
	t.im.SkipLine(line, reason, format, args...)
}

// exportKey is the first column of a connection's export as CSV.
const exportKey = "_key"

func (t *tableReader) suspectOwnExport(columns []string) error {
	if len(columns) == 0 || columns[0] != exportKey {
		return nil
	}
	t.ownKeys = map[string]bool{}
	return textfile.EachStored(t.im, func(key string, _ struct{}) { t.ownKeys[key] = true })
}

func (t *tableReader) add(r *record) error {
	b := t.batch
	switch {
	case t.ownKeys != nil && t.ownKeys[r.Values.Get(exportKey)]:
		t.im.Repeated(1)
		t.im.SkipLine(r.line, "already_imported", "this row is an export of the connection's own record %s, and was not added again", r.Values.Get(exportKey))
		return nil
	case b.layout != nil:
		return t.sendAtOnce(r)
	}
	b.waiting, b.waitingSize = append(b.waiting, r), b.waitingSize+r.size()
	if len(b.waiting) < maxHeld && b.waitingSize < maxHeldSize {
		return nil
	}
	return t.settle(false)
}

// settle works out the current table's layout from the rows that wait, and books them.
func (t *tableReader) settle(whole bool) error {
	b := t.batch
	if b == nil || len(b.waiting) == 0 {
		return nil
	}
	rows := b.waiting
	b.waiting = nil
	cells := tableOf(rows)
	b.layout, b.misfit = ledger.Infer(cells, t.columns), t.columns.Check(b.name, cells.Columns)
	t.batches = append(t.batches, b)
	var summaries map[int]string
	if whole {
		summaries = b.layout.Summaries(cells.Rows)
	}
	rows = t.withoutSummaries(rows, summaries)
	if len(summaries) > 0 {
		b.layout = ledger.Infer(tableOf(rows), t.columns)
	}
	room := t.roomFor(rows)
	for _, r := range rows[:room] {
		if err := t.count(r); err != nil {
			return err
		}
	}
	t.book(t.im, b, rows[:room])
	for _, r := range rows[room:] {
		if err := t.sendAtOnce(r); err != nil {
			return err
		}
	}
	return nil
}

func (t *tableReader) withoutSummaries(rows []*record, summaries map[int]string) (payments []*record) {
	for i, r := range rows {
		if why := summaries[i]; why != "" {
			t.im.SkipLine(r.line, "summary_row", "left out %s, which %s", r.Values.Excerpt(), why)
			t.im.Suspect(r.digest.String()+"-1", t.made)
			continue
		}
		if note := t.doubted[r.line]; note != "" {
			t.im.SkipLine(r.line, "total_row", "%s", note)
		}
		payments = append(payments, r)
	}
	clear(t.doubted)
	return payments
}

// count gives a row the key that its cells make.
func (c *collector) count(r *record) error {
	occurrence, fresh, err := c.tally.Add(r.digest)
	r.ID, r.repeated = fmt.Sprintf("%s-%d", r.digest, occurrence), !fresh
	if r.repeated {
		c.overlap++
	}
	return err
}

func (t *tableReader) sendAtOnce(r *record) error {
	t.overflowed = true
	if err := t.count(r); err != nil || r.repeated {
		return err
	}
	t.rows++
	r.Row = t.rows
	t.batch.fill(t.im, r)
	return t.im.Record(r.line, r.ID, r)
}

// fill gives a row the fields that its table's layout reads.
func (b *batch) fill(im *textfile.Importer, r *record) {
	r.Entry, r.Readings = b.layout.Read(r.Values.Cells)
	if status := b.layout.Void(r.Values.Cells); status != "" {
		im.SkipAt(b.place, r.line, "void_row", "%s is kept, but left out of sums, since it is marked %s", r.Values.Excerpt(), textfile.Excerpt(status))
		return
	}
	field, cell := b.layout.Unread(r.Values.Cells, r.Entry)
	if field != "" {
		im.SkipAt(b.place, r.line, "unreadable_cell", "%s is kept, but has no %s: %s", r.Values.Excerpt(), field, whyUnread(cell))
	}
}

func whyUnread(cell string) string {
	if cell == "" {
		return "its cell is empty"
	}
	return textfile.Excerpt(cell) + " does not clearly give one"
}
