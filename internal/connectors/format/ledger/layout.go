// Package ledger works out what the columns of a statement mean, and reads each
// row's date, signed amount, currency and payee. It goes by the cells first, and by
// the columns' names where the cells leave a choice. What stays open is a [Doubt].
package ledger

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/table"
	"pdpp/internal/domain/figures"
)

// maxColumns bounds the columns that are looked at.
const maxColumns = 64

// Layout is how one table is read.
type Layout struct {
	opts    Options
	columns []*column
	rows    int

	date  *column
	order figures.DateOrder
	// openDate is a cell that could be day or month first, while nothing shows which.
	openDate string
	// mixedDates means that some cells can only be day first, and others only month first.
	mixedDates bool

	money
	balance *column
	// payees are in order of preference. A row has the first that is filled.
	payees    []*column
	reference *column
	// void holds the cells of status, in lower case, that mark a payment which was never made.
	status *column
	void   []string
	doubts []Doubt
}

// Doubt is something that a table leaves open. Its message names the setting that settles it.
type Doubt struct{ Reason, Message string }

// Table is the rows that a layout is worked out from.
type Table struct {
	Columns []string
	Rows    [][]string
	// Sheet means that the cells are a spreadsheet's, whose numbers have a decimal point.
	Sheet bool
}

// Infer works out a table's layout. A setting that names a column which the table lacks is ignored.
func Infer(t Table, opts Options) *Layout {
	l := &Layout{opts: opts, rows: len(t.Rows)}
	for at, name := range t.Columns[:min(len(t.Columns), maxColumns)] {
		l.columns = append(l.columns, newColumn(at, name, t.Rows, opts.Order))
	}
	l.findCurrencies()
	guessed := l.findMarks(t.Sheet)
	l.findPayees()
	l.findDate()
	l.findMoney()
	l.settleDate()
	for _, c := range guessed {
		if l.isAmount(c) {
			l.doubtMark(c)
		}
	}
	l.suspectBalances(t.Rows)
	l.reference = first(l.columns, func(c *column) bool { return namesReference(c.words) && c.distinct == c.filled && c.filled > 1 })
	return l
}

func (l *Layout) doubt(reason, format string, args ...any) {
	l.doubts = append(l.doubts, Doubt{reason, fmt.Sprintf(format, args...)})
}

func (l *Layout) named(name string) *column {
	exact := first(l.columns, func(c *column) bool { return c.name == name })
	return cmp.Or(exact, first(l.columns, func(c *column) bool { return name != "" && strings.EqualFold(c.name, name) }))
}

// IsStatement reports whether the rows are payments.
func (l *Layout) IsStatement() bool { return l.money != money{} }

// Doubts returns what the table leaves open.
func (l *Layout) Doubts() []Doubt {
	if l.openDate == "" || l.date == nil {
		return l.doubts
	}
	return append(slices.Clone(l.doubts), Doubt{"ambiguous_date_order", fmt.Sprintf("dates in %q such as %s could be day or month first, "+
		"so those rows have no date yet: pass --set date_order=dmy or mdy", l.date.name, l.openDate)})
}

// String says what each column was taken for, or nothing if none was.
func (l *Layout) String() string {
	var parts []string
	if l.date != nil {
		how := map[figures.DateOrder]string{figures.DayFirst: " (day first)", figures.MonthFirst: " (month first)", figures.YearFirst: " (year first)"}
		parts = append(parts, fmt.Sprintf("date from %q%s", l.date.name, how[l.order]))
	}
	if l.IsStatement() {
		parts = append(parts, "amount from "+l.money.String(), l.describeCurrency())
		if len(l.payees) > 0 {
			parts = append(parts, fmt.Sprintf("payee from %q", l.payees[0].name))
		}
	}
	return strings.Join(parts, "; ")
}

// Identity names the columns in which two versions of a payment agree, or none if
// nothing in a row tells it from the same fare paid again.
func (l *Layout) Identity() (columns []string) {
	if l.date == nil || !l.IsStatement() || l.reference == nil && !l.isTimed() {
		return nil
	}
	for _, c := range append([]*column{l.date, l.amount, l.debit, l.credit, l.sign, l.reference}, l.payees[:min(len(l.payees), 1)]...) {
		if c != nil {
			columns = append(columns, c.name)
		}
	}
	return columns
}

// isTimed reports whether the dates have times to the second.
func (l *Layout) isTimed() bool {
	timed := 0
	for _, cell := range l.date.cells {
		date, _ := figures.DayFirst.Parse(cell) // the order does not matter to the seconds
		timed += count(date.Time.Second() != 0)
	}
	return l.date.mostly(timed) && l.date.mostly(l.date.distinct)
}

func (l *Layout) findPayees() {
	if chosen := l.named(l.opts.Payee); chosen != nil || l.opts.Payee == none {
		l.payees = slices.DeleteFunc([]*column{chosen}, func(c *column) bool { return c == nil })
		return
	}
	texts := slices.DeleteFunc(slices.Clone(l.columns), func(c *column) bool {
		return c.texts*2 < c.filled || c.filled == 0 || namesID(c.words) || c.classifies()
	})
	for _, names := range payeeNames {
		// A column that always says the same names the owner.
		varied := first(texts, func(c *column) bool { return names(c.words) && c.distinct > 1 })
		if c := cmp.Or(varied, first(texts, func(c *column) bool { return names(c.words) })); c != nil && !slices.Contains(l.payees, c) {
			l.payees = append(l.payees, c)
		}
	}
	if len(l.payees) > 0 {
		return
	}
	if c := best(texts, (*column).wordiness); c != nil {
		l.payees = []*column{c}
	}
}

// classifies reports whether a column says what state a payment is in, or which way it goes.
func (c *column) classifies() bool {
	directed := 0
	for _, cell := range c.cells {
		directed += count(len(cell) < 20 && figures.DirectionOf(cell) != figures.Undirected)
	}
	return namesStatus(c.words) || c.mostly(directed) && c.distinct > 1
}

// wordiness is highest for many different names, and low for codes and for text with many digits.
func (c *column) wordiness() int {
	letters := 0
	for _, cell := range c.cells {
		digits := len(cell) - len(strings.Map(func(r rune) rune {
			if r >= '0' && r <= '9' {
				return -1
			}
			return r
		}, cell))
		letters += min(len(cell)-3*digits, 20)
	}
	return letters * c.distinct / max(c.filled, 1)
}

// Entry is what a row says as a payment.
type Entry struct {
	Date     string `json:"date,omitempty"`
	Amount   string `json:"amount,omitempty"`
	Currency string `json:"currency,omitempty"`
	Payee    string `json:"payee,omitempty"`
}

// Read returns a row's entry, and the meaning of each cell that would be misread without its column.
func (l *Layout) Read(cells []string) (entry Entry, readings table.Values) {
	entry.Date = l.day(l.date.in(cells))
	if l.IsStatement() {
		entry.Amount, entry.Currency = l.amountIn(cells)
		for _, c := range l.payees {
			entry.Payee = cmp.Or(entry.Payee, strings.Join(strings.Fields(c.in(cells)), " "))
		}
	}
	for _, c := range l.columns {
		if reading := l.reading(c, cells, entry); reading != "" {
			readings.Columns, readings.Cells = append(readings.Columns, c.name), append(readings.Cells, reading)
		}
	}
	return entry, readings
}

func (l *Layout) reading(c *column, cells []string, entry Entry) string {
	cell := c.in(cells)
	if c.mostly(c.dates) && l.order != figures.UnknownOrder {
		alone, _ := figures.UnknownOrder.Parse(cell) // a failure differs from any day
		if day := l.day(cell); day != alone.Day() {
			return day
		}
	}
	if !c.looksLikeMoney() && !l.isAmount(c) {
		return ""
	}
	amount, err := c.mark.Parse(cell)
	if err != nil {
		return ""
	}
	value, currency := amount.Value, l.currencyOf(c, amount, cells)
	switch {
	case l.isAmount(c) && l.Void(cells) != "":
		value = "0"
	case c == l.amount && l.directionOf(c, amount, cells) == figures.Undirected:
		return "unknown"
	case c == l.amount && l.directionOf(c, amount, cells) == figures.Debit:
		value = negate(value)
	}
	alone, _ := figures.Point.Parse(cell) // it reads whatever another mark does
	if value == alone.Value && alone.Direction == figures.Undirected && (currency == entry.Currency || currency == "") {
		return ""
	}
	// A currency that is on no list would make the reading no amount.
	if currency == entry.Currency && figures.Currency(currency) == "" {
		return value
	}
	return strings.TrimSpace(value + " " + currency)
}

// Unread names what a row's entry lacks although the table has it, and the cell that should have given it.
func (l *Layout) Unread(cells []string, entry Entry) (field, cell string) {
	switch {
	case l.IsStatement() && entry.Amount == "":
		return "amount", strings.TrimSpace(l.amount.in(cells) + " " + l.debit.in(cells) + " " + l.credit.in(cells) + " " + l.sign.in(cells))
	case l.IsStatement() && l.date != nil && entry.Date == "" && (l.openDate == "" || !figures.IsDate(l.date.in(cells))):
		return "date", l.date.in(cells)
	}
	return "", ""
}
