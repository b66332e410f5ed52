package ledger

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/table"
	"pdpp/internal/domain/figures"
)

// money is where a row's amount and its direction are: in amount, perhaps with
// sign beside it, or else in debit and credit.
type money struct {
	amount, debit, credit *column
	sign                  *column
	// directions reads the cells of sign.
	directions *directions
	// reversed means that amount has money out as positive.
	reversed bool
	// fee is charged on top of amount.
	fee *column
}

func (m money) isAmount(c *column) bool { return c == m.amount || c == m.debit || c == m.credit }

func (m money) String() string {
	var text string
	switch {
	case m.amount == nil && m.credit == nil:
		text = fmt.Sprintf("%q as money out", m.debit.name)
	case m.amount == nil && m.debit == nil:
		text = fmt.Sprintf("%q as money in", m.credit.name)
	case m.amount == nil:
		text = fmt.Sprintf("%q less %q", m.credit.name, m.debit.name)
	case m.sign != nil:
		text = fmt.Sprintf("%q with its sign from %q", m.amount.name, m.sign.name)
	case m.reversed && m.amount.credits > 0:
		text = fmt.Sprintf("%q as money out, unless marked as a credit", m.amount.name)
	case m.reversed:
		text = fmt.Sprintf("%q with its sign reversed", m.amount.name)
	default:
		text = fmt.Sprintf("%q", m.amount.name)
	}
	if m.fee != nil {
		text += fmt.Sprintf(" less %q", m.fee.name)
	}
	if cmp.Or(m.amount, m.debit, m.credit).isInCents() {
		text += " (in cents)"
	}
	if cmp.Or(m.amount, m.debit, m.credit).mark == figures.Comma {
		text += " (decimal comma)"
	}
	return text
}

func (l *Layout) findMoney() {
	if l.opts.Amount == none {
		return
	}
	l.money = money{amount: l.named(l.opts.Amount), debit: l.named(l.opts.Debit), credit: l.named(l.opts.Credit)}
	for _, c := range []*column{l.amount, l.debit, l.credit} {
		if c != nil && c.values == nil {
			c.mark = cmp.Or(l.opts.Mark, figures.Point)
			c.readValues()
		}
	}
	// Without dates a table is a list, such as of prices, unless it has a column that was meant to hold them.
	isDated := l.date != nil || slices.ContainsFunc(l.columns, func(c *column) bool { return namesDate(c.words) })
	if !l.IsStatement() && (isDated || l.hasDirections()) {
		l.money = l.guessMoney()
		l.findFee()
	}
	if l.amount != nil {
		l.findSign()
	}
	if l.IsStatement() {
		l.findStatus()
	}
}

func (l *Layout) guessMoney() money {
	var candidates []*column
	for _, c := range l.columns {
		if c != l.date && !table.IsBalanceLabel(c.name) && (c.isNumeric() || c.filled == 0) {
			candidates = append(candidates, c)
		}
	}
	named := moneyByName(candidates)
	proven, balance := l.moneyByBalance(candidates)
	switch {
	// A balance shows which of several amounts was booked, but on a card it rises with money out.
	case balance != nil && (named == money{} || proven.amount != nil && named.amount != nil && proven.amount != named.amount && l.explained(named, balance) < l.explained(proven, balance)):
		l.balance = balance
		return proven
	case named != money{}:
		l.balance = balance
		return named
	case l.date == nil:
		return money{amount: first(candidates, func(c *column) bool { return c.negatives > 0 && c.currency != nil })}
	}
	numbers := slices.DeleteFunc(candidates, func(c *column) bool { return c.filled == 0 || namesID(c.words) })
	likely := slices.DeleteFunc(slices.Clone(numbers), func(c *column) bool { return !c.looksLikeMoney() && c.code == "" })
	if len(likely) == 0 {
		likely = slices.DeleteFunc(slices.Clone(numbers), func(c *column) bool { return c.currency == nil })
	}
	found := l.moneyByShape(likely)
	if found == (money{}) && len(numbers) > 0 && len(l.payees) > 0 && l.date.at == 0 {
		l.doubt("amount_assumed", "no column was taken for an amount of money; if %q is one, pass --set amount_column=NAME", numbers[0].name)
	}
	return found
}

func moneyByName(candidates []*column) money {
	isOne := func(is, isNot func(string) bool) func(*column) bool {
		return func(c *column) bool {
			return is(c.words) && !isNot(c.words) && !namesID(c.words) && !namesOther(c.words)
		}
	}
	pair := money{debit: first(candidates, isOne(namesDebit, namesCredit)), credit: first(candidates, isOne(namesCredit, namesDebit))}
	single := best(candidates, func(c *column) int {
		if c.filled == 0 || pair.isAmount(c) || namesID(c.words) && !namesAmount(c.words) {
			return 0
		}
		both := namesDebit(c.words) && namesCredit(c.words)
		score := max(4*count(namesAmount(c.words) || both), 2*count(namesTotal(c.words) && c.looksLikeMoney()))
		return max(score-3*count(namesOther(c.words)), 0)
	})
	filled := 0
	for _, c := range []*column{pair.debit, pair.credit} {
		if c != nil {
			filled += c.filled
		}
	}
	switch {
	case single != nil && (pair.debit == nil || pair.credit == nil || filled == 0 || single.negatives > 0 && namesAmount(single.words)):
		return money{amount: single}
	case filled == 0, pair.debit == nil && !pair.credit.looksLikeMoney(), pair.credit == nil && !pair.debit.looksLikeMoney():
		return money{}
	case pair.debit == nil:
		pair.debit = first(candidates, func(c *column) bool { return c.looksLikeMoney() && alternate(c, pair.credit) })
	case pair.credit == nil:
		pair.credit = first(candidates, func(c *column) bool { return c.looksLikeMoney() && alternate(c, pair.debit) })
	}
	return pair
}

// alternate reports whether nearly every row has a figure in one of two columns, and none has both.
func alternate(a, b *column) bool {
	inA, inB := 0, 0
	for row := range a.cells {
		if a.value(row) != 0 && b.value(row) != 0 {
			return false
		}
		inA, inB = inA+count(a.value(row) != 0), inB+count(b.value(row) != 0)
	}
	return inA > 0 && inB > 0 && (inA+inB)*10 >= len(a.cells)*8
}

// moneyByShape is for names that say nothing, in a table without a balance.
func (l *Layout) moneyByShape(candidates []*column) money {
	for i, a := range candidates {
		b := first(candidates[i+1:], func(b *column) bool { return alternate(a, b) })
		switch {
		case b == nil:
			continue
		case b.negatives > a.negatives:
			a, b = b, a
		case a.negatives == 0:
			l.doubt("sign_assumed", "took %q for money out and %q for money in; if that is wrong, pass --set debit_column=NAME --set credit_column=NAME", a.name, b.name)
		}
		return money{debit: a, credit: b}
	}
	// Measurements have decimals too, but nobody to be paid to.
	candidates = slices.DeleteFunc(candidates, func(c *column) bool {
		hasCurrency := c.priced > 0 || c.currency != nil || c.code != ""
		return c.numbers*2 < l.rows || !hasCurrency && (len(l.payees) == 0 || c.negatives+c.credits == 0 && !c.hasCents())
	})
	c := best(candidates, func(c *column) int { return 1 + count(c.negatives > 0) + 2*count(!namesOther(c.words)) })
	if len(candidates) > 1 {
		l.doubt("amount_assumed", "took %q for the amount, out of %d columns of figures; if that is wrong, pass --set amount_column=NAME (or none)", c.name, len(candidates))
	}
	return money{amount: c}
}

// hasCents reports whether some of the numbers have two decimals, and none has more than three.
func (c *column) hasCents() bool {
	most := 0
	for _, cell := range c.cells {
		amount, _ := c.mark.Parse(cell) // other cells have no decimals
		_, fraction, _ := strings.Cut(amount.Value, ".")
		most = max(most, len(fraction))
	}
	return most == 2 || most == 3
}

// amountIn returns a row's amount, or "" if it or its direction cannot be read.
func (l *Layout) amountIn(cells []string) (value, currency string) {
	if l.Void(cells) != "" {
		return "", ""
	}
	var terms []string
	for _, c := range []*column{l.amount, l.debit, l.credit} {
		cell := c.in(cells)
		if isPlaceholder(cell) {
			continue
		}
		amount, err := c.mark.Parse(cell)
		direction := l.directionOf(c, amount, cells)
		if err != nil || direction == figures.Undirected {
			return "", ""
		}
		if direction == figures.Debit {
			amount.Value = negate(amount.Value)
		}
		terms, currency = append(terms, amount.Value), cmp.Or(currency, l.currencyOf(c, amount, cells))
	}
	if len(terms) == 0 {
		return "", ""
	}
	if cell := l.fee.in(cells); !isPlaceholder(cell) {
		fee, err := l.fee.mark.Parse(cell)
		if err != nil {
			return "", ""
		}
		terms = append(terms, "-"+strings.TrimPrefix(fee.Value, "-"))
	}
	value = sum(terms)
	if cmp.Or(l.amount, l.debit, l.credit).isInCents() {
		value = fromCents(value, currency)
	}
	return figures.Spell(value, currency), currency
}

func (c *column) isInCents() bool { return c.cents+c.open == 0 && namesCents(c.words) }

// fromCents turns a count of a currency's smallest unit into an amount.
func fromCents(value, currency string) string {
	units, _ := new(big.Rat).SetString(value) // it is a plain decimal
	places := figures.Places(currency)
	return units.Quo(units, big.NewRat(int64(math.Pow10(places)), 1)).FloatString(places)
}

// directionOf returns Debit if the amount as written must be negated.
func (l *Layout) directionOf(c *column, amount figures.Amount, cells []string) figures.Direction {
	switch {
	case amount.Direction != figures.Undirected:
	case l.sign != nil:
		return l.directions.of(l.sign.in(cells))
	case c == l.debit && !c.isMostlyNegative(), c == l.credit && c.isMostlyNegative() && l.debit != nil && l.debit.negatives == 0, c == l.amount && l.reversed:
		return figures.Debit
	}
	return figures.Credit
}

// isMostlyNegative tells a column that is written with signs from one with a few reversals.
func (c *column) isMostlyNegative() bool { return c.negatives > c.positives }

func negate(value string) string {
	if digits, negative := strings.CutPrefix(value, "-"); negative {
		return digits
	}
	return "-" + value
}

func sum(terms []string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	total, places := new(big.Rat), 0
	for _, text := range terms {
		term, _ := new(big.Rat).SetString(text) // it is a plain decimal
		_, fraction, _ := strings.Cut(text, ".")
		total, places = total.Add(total, term), max(places, len(fraction))
	}
	return total.FloatString(places)
}
