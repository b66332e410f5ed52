package ledger

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/domain/figures"
)

// findCurrencies gives each column of numbers the currency that belongs to it.
func (l *Layout) findCurrencies() {
	var holders []*column
	for _, c := range l.columns {
		if c.holdsCurrencies() {
			holders = append(holders, c)
		}
	}
	for _, c := range l.columns {
		if !c.isNumeric() {
			continue
		}
		for word := range strings.FieldsFuncSeq(c.name, func(r rune) bool { return strings.ContainsRune(" _()[]（）,/", r) }) {
			// "All" and "Top" are codes too.
			if len(word) > 1 && word == strings.ToUpper(word) && (!figures.IsCode(word) || word != c.name) || word == "$" {
				c.code = cmp.Or(figures.Currency(word), c.code)
			}
		}
		if !figures.IsCode(c.code) {
			c.currency = best(holders, func(holder *column) int { return l.affinity(c, holder) })
		}
	}
}

// holdsCurrencies allows for common names such as "US Dollar" and, under a heading that says so, for any name and for ISO's numbers such as 978.
func (c *column) holdsCurrencies() bool {
	if c.mostly(c.currencies) || c.distinct > 1 && c.currencies+c.lowerCodes == c.filled {
		return true
	}
	isNoName := func(cell string) bool {
		return cell != "" && figures.Currency(cell) == "" && !spellsCurrency(strings.ToLower(cell))
	}
	if c.distinct > 1 && !slices.ContainsFunc(c.cells, isNoName) {
		return true
	}
	isOther := func(cell string) bool {
		isNumber := len(cell) == len("978") && strings.Trim(cell, "0123456789") == ""
		return len(cell) > longestCurrency || !isNumber && strings.ContainsAny(cell, "0123456789")
	}
	return c.filled > 0 && namesCurrency(c.words) && !namesAmount(c.words) && !slices.ContainsFunc(c.cells, isOther)
}

const longestCurrency = 32

// affinity is how surely holder has the currency of c, or 0 if it has another column's.
func (l *Layout) affinity(c, holder *column) int {
	if sharesWord(c, holder) {
		return 5
	}
	isAnothers := slices.ContainsFunc(l.columns, func(other *column) bool {
		beside := other.at == holder.at-1 || other.at == holder.at+1
		// A column with gaps, or with several currencies, goes with a foreign amount beside it.
		foreign := beside && other.looksLikeMoney() && (holder.filled < c.numbers && holder.filled == other.numbers || holder.distinct > 1 && namesOther(other.words))
		return other != c && other != holder && (other.isNumeric() && sharesWord(other, holder) || foreign)
	})
	switch {
	case isAnothers || namesOther(holder.words) && !namesOther(c.words):
		return 0
	case holder.at == c.at+1:
		return 3
	case holder.at == c.at-1:
		return 2
	}
	return 1
}

// sharesWord pairs "Local amount" with "Local currency".
func sharesWord(c, holder *column) bool {
	return slices.ContainsFunc(strings.Fields(holder.words), func(word string) bool {
		word = " " + word + " "
		return len(word) > len(" of ") && word != " column " && !namesCurrency(word) && !namesAmount(word) && strings.Contains(c.words, word)
	})
}

// currencyOf prefers a code to a sign that several countries use.
func (l *Layout) currencyOf(c *column, amount figures.Amount, cells []string) string {
	holder, stated := c.currency, ""
	if chosen := l.chosenCurrency(); chosen != nil && l.isAmount(c) {
		holder = chosen
	} else if figures.IsCode(l.opts.Currency) {
		stated = l.opts.Currency
	}
	beside := holder.in(cells)
	// A column of currencies may hold a code that is on no list, as for a coin.
	if code := figures.Currency(beside); code != "" || len(beside) > longestCurrency || isPlaceholder(beside) {
		beside = code
	}
	found := []string{amount.Currency, beside, c.code, stated}
	if at := slices.IndexFunc(found, figures.IsCode); at >= 0 && (at < 3 || len(beside) <= len("kr")) {
		return found[at]
	}
	return cmp.Or(found...)
}

func (l *Layout) chosenCurrency() *column {
	if l.opts.Currency == "" {
		return nil
	}
	if c := l.named(l.opts.Currency); c != nil && !c.isNumeric() {
		return c
	}
	return nil
}

func (l *Layout) describeCurrency() string {
	c := cmp.Or(l.amount, l.debit, l.credit)
	switch holder := cmp.Or(l.chosenCurrency(), c.currency); {
	case holder != nil:
		return fmt.Sprintf("currency from %q", holder.name)
	case figures.IsCode(c.code):
		return "currency " + c.code
	case c.priced > 0 || l.credit != nil && l.credit.priced > 0:
		return "currency from the amounts"
	case figures.IsCode(l.opts.Currency) || c.code != "":
		return "currency " + cmp.Or(l.opts.Currency, c.code)
	}
	return "no currency (--set currency=CODE gives one)"
}

// findMarks settles each column's decimal mark by its own cells, then by the rest
// of the table, and then by its currency. It returns the columns that are in doubt.
func (l *Layout) findMarks(sheet bool) (guessed []*column) {
	points, commas := 0, 0
	for _, c := range l.columns {
		if c.looksLikeMoney() {
			points, commas = points+c.points, commas+c.commas
		}
	}
	for _, c := range l.columns {
		if c.numbers == 0 {
			continue
		}
		c.mark = cmp.Or(l.opts.Mark, markOf(c.points, c.commas), markOf(points, commas))
		inDoubt := l.opts.Mark == figures.UnknownMark && c.open > 0 && c.points > 0 && c.commas > 0
		if c.mark == figures.UnknownMark {
			c.mark, inDoubt = l.markByCurrency(c, sheet)
		}
		if inDoubt {
			guessed = append(guessed, c)
		}
		c.readValues()
	}
	return guessed
}

func (c *column) firstOpen() (row int) {
	return slices.IndexFunc(c.cells, func(cell string) bool {
		_, alone := figures.UnknownMark.Parse(cell)
		_, settled := figures.Point.Parse(cell)
		return alone != nil && settled == nil
	})
}

// markByCurrency takes three digits for thousands, unless the currency has three decimals.
func (l *Layout) markByCurrency(c *column, sheet bool) (_ figures.Mark, inDoubt bool) {
	row := c.firstOpen()
	if row < 0 {
		return figures.Point, false
	}
	amount, _ := figures.Point.Parse(c.cells[row]) // firstOpen has read it
	written, grouping := figures.Comma, figures.Point
	if strings.Contains(amount.Value, ".") {
		written, grouping = grouping, written
	}
	cells := make([]string, len(l.columns))
	for i, other := range l.columns {
		cells[i] = other.cells[row]
	}
	switch currency := l.currencyOf(c, amount, cells); {
	case figures.Places(currency) == 3:
		return written, true
	case sheet && written == figures.Point, currency == "" && !namesAmount(c.words) && !namesDebit(c.words) && !namesCredit(c.words) && c.negatives == 0:
		return figures.Point, true
	default:
		return grouping, currency == "" || currency == "BTC" || currency == "ETH"
	}
}

func (l *Layout) doubtMark(c *column) {
	cell := c.cells[c.firstOpen()]
	amount, _ := c.mark.Parse(cell) // firstOpen has read it
	l.doubt("decimal_mark_assumed", "took %s in %q for %s, since the other cells do not show the decimal mark; if that is wrong, pass --set decimal_mark=point or comma",
		cell, c.name, amount.Value)
}
