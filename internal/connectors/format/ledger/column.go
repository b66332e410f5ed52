package ledger

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"pdpp/internal/domain/figures"
)

// column is one column of a table, and what its cells show.
type column struct {
	at          int
	name, words string
	cells       []string
	// filled counts the cells that hold more than a dash, and the others count among those.
	filled, dates, numbers, currencies, texts int
	distinct                                  int
	// lowerCodes counts the texts such as "eur", any of which could be a word.
	lowerCodes int
	// cents counts the numbers with decimals, priced those with a currency, and open those that need a mark.
	cents, negatives, positives, priced, open int
	// credits and debits count the numbers with a word such as Cr or Dr.
	credits, debits int
	points, commas  int

	mark figures.Mark
	// values are the numbers as written, with NaN for any other cell.
	values []float64
	// currency is the column that holds this one's currency, and code the one in its name.
	currency *column
	code     string
}

func cellAt(cells []string, at int) string {
	if at >= len(cells) {
		return ""
	}
	cell := strings.TrimSpace(cells[at])
	if len(cell) <= len("––") && strings.Trim(cell, "–—") == "" {
		return ""
	}
	return cell
}

// in returns the column's cell of a row. A nil column has empty cells.
func (c *column) in(cells []string) string {
	if c == nil {
		return ""
	}
	return cellAt(cells, c.at)
}

func isPlaceholder(cell string) bool {
	return cell == "" || cell == "-" || cell == "--" || strings.EqualFold(cell, "n/a")
}

func newColumn(at int, name string, rows [][]string, order figures.DateOrder) *column {
	c := &column{at: at, name: name, words: words(name), cells: make([]string, len(rows))}
	seen := map[string]bool{}
	for i, row := range rows {
		cell := c.in(row)
		c.cells[i] = cell
		if !isPlaceholder(cell) {
			c.filled++
			seen[cell] = true
			c.weigh(cell, order)
		}
	}
	c.distinct = len(seen)
	return c
}

func (c *column) weigh(cell string, order figures.DateOrder) {
	amount, err := figures.UnknownMark.Parse(cell)
	if errors.Is(err, figures.ErrAmbiguousAmount) {
		c.open++
		amount, err = figures.Point.Parse(cell)
	} else if strings.Contains(amount.Value, ".") {
		c.cents++
	}
	switch {
	case c.isDate(cell, order):
		c.dates++
	case err == nil:
		c.numbers++
		c.negatives += count(amount.Float() < 0)
		c.positives += count(amount.Float() > 0)
		c.priced += count(amount.Currency != "")
		c.credits += count(amount.Direction == figures.Credit)
		c.debits += count(amount.Direction == figures.Debit)
		c.points += count(amount.Mark == figures.Point)
		c.commas += count(amount.Mark == figures.Comma)
	case figures.Currency(cell) != "" && (cell == strings.ToUpper(cell) && len(cell) > 1 || cell == "$" || namesCurrency(c.words)):
		c.currencies++
	case len(cell) == len("eur") && figures.Currency(cell) != "":
		c.lowerCodes++
		c.texts++
	case strings.ContainsFunc(cell, unicode.IsLetter):
		c.texts++
	}
}

// isDate takes 020326 for a date only under a date's name, and in a stated order.
func (c *column) isDate(cell string, order figures.DateOrder) bool {
	if figures.IsDate(cell) {
		return true
	}
	if _, isSerial := c.serialDay(cell); isSerial {
		return true
	}
	if order == figures.UnknownOrder {
		return false
	}
	_, err := order.Parse(cell)
	return err == nil && (strings.ContainsAny(cell, "/.-") || namesDate(c.words))
}

// serialDay reads a date that has lost its format in a spreadsheet, and is a count of days. It allows 1990 to 2059.
func (c *column) serialDay(cell string) (day string, ok bool) {
	whole, fraction, _ := strings.Cut(cell, ".")
	days, err := strconv.Atoi(whole)
	if err != nil || days < 32874 || days > 58440 || strings.Trim(fraction, "0123456789") != "" || !namesDay(c.words) {
		return "", false
	}
	return time.Date(1899, time.December, 30+days, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), true
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// mostly allows for a few cells of another kind.
func (c *column) mostly(cells int) bool { return cells > 0 && cells*3 >= c.filled*2 }

func (c *column) isNumeric() bool { return c.mostly(c.numbers) }

// looksLikeMoney tells amounts from ids and counts by their cells alone.
func (c *column) looksLikeMoney() bool {
	return c.isNumeric() && c.cents+c.open+c.negatives+c.priced+c.credits > 0 && !namesID(c.words)
}

func markOf(points, commas int) figures.Mark {
	switch {
	case points > commas:
		return figures.Point
	case commas > points:
		return figures.Comma
	}
	return figures.UnknownMark
}

func (c *column) readValues() {
	c.values = make([]float64, len(c.cells))
	for i, cell := range c.cells {
		c.values[i] = math.NaN()
		if amount, err := c.mark.Parse(cell); err == nil {
			c.values[i] = amount.Float()
		}
	}
}

// value returns 0 for a cell that is no number.
func (c *column) value(row int) float64 {
	if c == nil || c.values == nil || math.IsNaN(c.values[row]) {
		return 0
	}
	return c.values[row]
}

// Name returns "" for a nil column.
func (c *column) Name() string {
	if c == nil {
		return ""
	}
	return c.name
}

// best returns the first of the columns with the highest score, or nil if none is above 0.
func best(columns []*column, score func(*column) int) (found *column) {
	highest := 0
	for _, c := range columns {
		if s := score(c); s > highest {
			found, highest = c, s
		}
	}
	return found
}

func first(columns []*column, fits func(*column) bool) *column {
	return best(columns, func(c *column) int { return count(fits(c)) })
}
