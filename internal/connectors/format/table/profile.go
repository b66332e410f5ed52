package table

import (
	"math"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/domain/figures"
)

// profile is what a table's first rows show about its columns.
type profile struct {
	// date and balance are columns, or -1.
	date, balance int
	// figures are the columns that hold numbers, the balance among them.
	figures []int
	// amountsBelow means that an entry has its date on its first line and its amount on its last.
	amountsBelow bool
}

func (r row) at(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return strings.TrimSpace(r.cells[column])
}

func newProfile(rows []row, header []string, columns int) profile {
	p := profile{date: -1, balance: -1}
	var dated []row
	for column := range min(columns, maxProfiled) {
		with := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !isDate(r.at(column)) })
		otherwise := count(rows, func(r row) bool { return filled(r) == columns && !isDate(r.at(column)) })
		// A later column takes over only if it is dated far more often.
		if len(with) > len(dated)*3/2 && len(with) >= otherwise {
			p.date, dated = column, with
		}
	}
	if p.figures = figureColumns(dated, columns); len(p.figures) > 0 {
		rows = dated
	} else {
		p.figures = figureColumns(rows, columns)
		p.amountsBelow = len(dated) > 1 && len(p.figures) > 0
	}
	for _, column := range p.figures {
		named := column < len(header) && isBalanceLabel(header[column])
		if (p.date >= 0 || named && len(rows) > 2) && p.balance < 0 && p.runsOn(rows, column, named) {
			p.balance = column
		}
	}
	return p
}

func figureColumns(rows []row, columns int) (found []int) {
	for column := range min(columns, maxProfiled) {
		present := count(rows, func(r row) bool { return r.at(column) != "" })
		numbers := count(rows, func(r row) bool { _, ok := Figure(r.at(column)); return ok && !isDate(r.at(column)) })
		if numbers > 0 && numbers*3 >= present*2 {
			found = append(found, column)
		}
	}
	return found
}

// maxProfiled bounds the columns that are looked at.
const maxProfiled = 64

func count(rows []row, holds func(row) bool) (n int) {
	for _, r := range rows {
		if holds(r) {
			n++
		}
	}
	return n
}

// runsOn reports whether a column moves from row to row by another's amount,
// in either order of dates. Its name only counts where the rows are too few to tell.
func (p profile) runsOn(rows []row, column int, named bool) bool {
	steps, explained, sizes := 0, 0, map[float64]bool{}
	for i := 1; i < len(rows); i++ {
		from, hasFrom := Figure(rows[i-1].at(column))
		to, hasTo := Figure(rows[i].at(column))
		if !hasFrom || !hasTo {
			continue
		}
		step := math.Abs(to - from)
		moves := func(other int) bool {
			earlier, _ := Figure(rows[i-1].at(other))
			later, _ := Figure(rows[i].at(other))
			return other != column && (Near(math.Abs(earlier), step) || Near(math.Abs(later), step))
		}
		steps++
		if step > 0 && slices.ContainsFunc(p.figures, moves) {
			explained, sizes[math.Round(step*100)] = explained+1, true
		}
	}
	if steps == 0 {
		return named && len(p.figures) > 1
	}
	// A column that numbers the rows moves by a quantity of 1.
	return explained*3 >= steps*2 && (named || len(sizes) > 1)
}

// Near reports whether two figures are the same to the cent.
func Near(a, b float64) bool { return math.Abs(a-b) < 0.005 }

// Figure reads a cell as a number, well enough to weigh it as evidence. What is
// stored is always the cell as written.
func Figure(cell string) (float64, bool) { return figures.UnknownMark.Estimate(cell) }

// narrow turns the full-width forms of East Asian text into ASCII.
func narrow(cell string) string {
	return strings.Map(func(r rune) rune {
		if r >= '！' && r <= '～' {
			return r - '！' + '!'
		}
		return r
	}, cell)
}

func matcher(expression string) func(string) bool {
	compiled := lazyre.New(expression)
	return func(cell string) bool {
		return len(cell) < 200 && compiled().MatchString(strings.ToLower(strings.TrimSpace(cell)))
	}
}

var isOtherDate = matcher(`^((19|20)\d\d(0[1-9]|1[0-2])[0-3]\d$|\d{4} ?[年년]|\d\d?\.? (de )?\pL{3,10}\.?( de)?( \d{4})?$|\pL{3}\.? \d\d?$|\d\d?\. \d\d?\. \d{4}|\d\d/\d\d$|\pL{2,9}\.?,? \d\d?([-/.]\d\d?[-/.]\d| \pL{3,9} \d{4}))`)

// isDate also knows the dates that cannot be read, such as those without a year.
func isDate(cell string) bool {
	if figures.IsDate(cell) {
		return true
	}
	// JPY 25 has the shape of Mar 25.
	amount, _ := figures.Point.Parse(cell) // other cells have no currency
	return amount.Currency == "" && (kindOf(narrow(cell)) == date || isOtherDate(narrow(cell)))
}

// These words only ever back up other evidence.
var (
	isTotalLabel = matcher(`^((grand |sub-?|sous-)?totals?( (amount|debits?|credits?|général|geral|general))?|sum|(zwischen|gesamt|end)?summe|gesamt(betrag)?|` +
		`totale|totaal|totalt|summa|suma|soma|razem|celkem|spolu|összesen|yhteensä|i alt|toplam|σύνολο|итого|всего|разом|合計|合计|小計|总计|總計|합계)\s*[:：]?$`)
	isTurnoverLabel = matcher(`^((debit|credit) )?(turnover|umsätze|omzet|obroty|обороты?|käive|apgrozījums|apyvarta)\s*:?$`)
	isBalanceLabel  = matcher(`balance|\bbal\b|sald[oi]|solde|kontostand|übertrag|brought forward|carried forward|zůstatek|zostatok|egyenleg|bakiye|` +
		`υπόλοιπο|остаток|баланс|залишок|残高|繰越|余额|餘額|잔액`)
)

// IsBalanceLabel reports whether text names a balance.
func IsBalanceLabel(text string) bool { return isBalanceLabel(text) }

// IsTotalLabel reports whether text names a total.
func IsTotalLabel(text string) bool { return isTotalLabel(text) || isTurnoverLabel(text) }
