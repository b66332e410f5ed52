package table

import (
	"io"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

const (
	// Rows are read ahead up to these limits, to judge the current one.
	maxAhead     = 5000
	maxAheadSize = 8 << 20
)

// Records reads the rows of a table that are records. Statements also hold
// totals, balances, units, small print, wrapped lines and further tables. Each
// row that it leaves out or joins to another is notified; in doubt, a row is kept.
type Records struct {
	reader *Reader
	profile
	ahead     []row
	aheadSize int
	// end is why nothing more can be read ahead.
	end error
	// seen counts the rows of the current table so far and kept its records, which totals adds up.
	seen, kept int
	totals     totals
	// closing is the line of a closing balance that an opening one has pointed to.
	closing int
	// footer means that the table has ended, unless a record follows.
	footer bool
	// airy means that a blank line between rows is usual, and so says nothing.
	airy bool
	// allDated means that every record so far has a date.
	allDated bool
	// further means that the current table is not the file's first.
	further bool
	differs bool
}

// NewRecords reads as far as the header. name is the file's, for messages.
func NewRecords(text io.Reader, name string, opts Options, notify textfile.Notify) (*Records, error) {
	reader, err := NewReader(text, name, opts, notify)
	if err != nil {
		return nil, err
	}
	reader.severalTables = !opts.Literal
	r := &Records{reader: reader}
	r.beginTable()
	return r, nil
}

// Columns returns the names of the current table's columns.
func (r *Records) Columns() []string { return r.reader.Columns() }

// Differs reports whether the rows so far differ from those of [Options.Literal].
func (r *Records) Differs() bool { return r.differs || r.reader.scanner.improved }

// peek returns the row that is i ahead, if there is one within reach.
func (r *Records) peek(i int) (row, bool) {
	for len(r.ahead) <= i && r.end == nil && (len(r.ahead) < 2 || len(r.ahead) < maxAhead && r.aheadSize < maxAheadSize) {
		var next row
		if next, r.end = r.reader.scan(); r.end == nil {
			r.ahead, r.aheadSize = append(r.ahead, next), r.aheadSize+len(next.raw)+16*len(next.cells)
		}
	}
	if i >= len(r.ahead) {
		return row{}, false
	}
	return r.ahead[i], true
}

func (r *Records) take() row {
	next := r.ahead[0]
	r.ahead, r.aheadSize = r.ahead[1:], r.aheadSize-len(next.raw)-16*len(next.cells)
	return next
}

func (r *Records) beginTable() {
	first, _ := r.peek(0)
	r.airy = first.apart && r.second().apart
	var rows []row
	for next, ok := r.peek(0); ok && len(rows) < profiledRows; next, ok = r.peek(len(rows)) {
		if len(rows) > 0 && isLabels(next) && (filled(next) > 1 && next.apart && !r.airy || filled(next) >= max(r.reader.columns-1, 3) && !isLabels(rows[len(rows)-1])) {
			break
		}
		rows = append(rows, next)
	}
	r.profile = newProfile(rows, r.reader.header, r.reader.columns)
	r.seen, r.kept, r.totals, r.footer, r.allDated = 0, 0, newTotals(len(r.figures)), false, r.date >= 0
}

const profiledRows = 60

// Next returns the next record, or io.EOF after at least one.
func (r *Records) Next() (Row, error) {
	for {
		if _, ok := r.peek(0); !ok {
			return Row{}, r.reader.explain(r.end)
		}
		next := r.take()
		if r.reader.scanner.literal {
			return r.reader.keep(next), nil
		}
		if r.reader.isHeader(next.cells) {
			r.reader.notify(next.line, "repeated_header", "left out a repeat of the header")
			r.totals.restart()
			continue
		}
		r.seen++
		if !r.isPlainRecord(next) && r.setAside(next) {
			r.differs = true
			continue
		}
		r.footer, r.allDated = false, r.allDated && next.at(r.date) != ""
		r.kept++
		r.joinWrapped(&next)
		r.totals.add(next, r.figures)
		record := r.reader.keep(next)
		// Without a date, next month's rent would pass for this month's.
		if r.balance >= 0 && r.date >= 0 {
			record.Balance = record.Columns[r.balance]
		}
		return record, nil
	}
}

// isPlainRecord spares most rows a closer look.
func (r *Records) isPlainRecord(next row) bool {
	if _, more := r.peek(1); !more || next.apart || r.kept == 0 || r.footer || next.line == r.closing {
		return false
	}
	if r.date >= 0 {
		day := next.at(r.date)
		return day != "" && isDigit(day[0]) && r.hasAmount(next)
	}
	return len(r.figures) == 0 || filled(next) == r.reader.columns && r.hasAmount(next)
}

// hasAmount reports whether a row has a number under one of the columns of numbers, other than the balance.
func (r *Records) hasAmount(next row) bool {
	return slices.ContainsFunc(r.figures, func(column int) bool {
		_, ok := Figure(next.at(column))
		return ok && column != r.balance
	})
}

func (r *Records) isDated(next row) bool { return isDate(next.at(r.date)) }

// setAside deals with a row that is no record, and reports whether it was one such.
func (r *Records) setAside(next row) bool {
	leaveOut := func(reason, why string) bool {
		r.reader.notify(next.line, reason, "left out %s, which %s", textfile.Excerpt(next.raw), why)
		return true
	}
	if r.reader.columns < 2 {
		return false
	}
	switch below, _ := r.peek(0); {
	case r.seen == 1 && r.isUnits(next):
		return leaveOut("units_row", "describes the columns")
	case isRule(next):
		return leaveOut("not_a_row", "is a drawn line")
	case r.beginsTable(next, below):
		r.reader.notify(next.line, "another_table", "%s begins another table, whose rows have these column names", textfile.Excerpt(next.raw))
		r.reader.setHeader(next)
		r.beginTable()
		r.further = true
		return true
	}
	if why := r.whySummary(next); why != "" {
		r.footer = r.footer || next.apart && !r.airy && r.kept > 0
		return leaveOut("summary_row", why)
	}
	if r.isRemark(next) {
		r.footer = true
		return leaveOut("not_a_row", "is a heading or a footer")
	}
	if r.date >= 0 && !r.isDated(next) && r.hasAmount(next) && (next.at(r.date) != "" || r.isTrailing()) && !isTotalLabel(next.cells[0]) && r.isStatement() {
		r.reader.notify(next.line, "undated_row", "kept %s, which has no date; check whether it is a total", textfile.Excerpt(next.raw))
	} else if r.isDated(next) && r.balance < 0 && r.isBare(next) && slices.ContainsFunc(next.cells, isBalanceLabel) {
		r.reader.notify(next.line, "total_row", "kept %s, which no sum shows to be a balance; check whether it is one", textfile.Excerpt(next.raw))
	}
	return false
}

func isRule(next row) bool {
	text := strings.Join(next.cells, "")
	return len(text) >= 8 && strings.Trim(text, text[:1]+" ") == "" && strings.ContainsAny(text[:1], "-=*_") && len(next.at(0)) > 2
}

// joinWrapped adds to a dated record the lines below it that hold only more of its text.
func (r *Records) joinWrapped(record *row) {
	if r.date < 0 || len(r.figures) == 0 {
		return
	}
	for size := len(record.raw); size < maxRowSize; {
		next, ok := r.peek(0)
		if !ok || next.at(r.date) != "" || !r.continues(*record, next) {
			return
		}
		r.take()
		record.cells = append(record.cells, make([]string, max(len(next.cells)-len(record.cells), 0))...)
		for column, cell := range next.cells {
			if next.at(column) != "" {
				record.cells[column] = strings.TrimPrefix(record.cells[column]+"\n"+cell, "\n")
			}
		}
		r.reader.notify(next.line, "continued_row", "joined %s, which has no date, to the row above", textfile.Excerpt(next.raw))
		size, r.differs = size+len(next.raw), true
	}
}

func (r *Records) continues(record, next row) bool {
	// What has its own name in the first column is its own record, with details missing.
	if next.apart && !r.airy || next.at(0) != "" && r.balance < 0 || width(next.cells) > r.reader.columns {
		return false
	}
	if r.amountsBelow && r.isDated(record) && !r.hasAmount(record) {
		return true
	}
	for column := range next.cells {
		cell := next.at(column)
		// An amount in a column that has had none so far, such as the first credit, is still an amount.
		if _, isFigure := Figure(cell); cell != "" && slices.Contains(r.figures, column) || isFigure && record.at(column) == "" {
			return false
		}
	}
	return r.hasAmount(record) && (next.at(0) == "" || !isSentence(next) || len(next.cells) >= r.reader.columns)
}
