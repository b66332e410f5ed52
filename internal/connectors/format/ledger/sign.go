package ledger

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/domain/figures"
)

// directions is what the cells of a column of signs mean.
type directions struct {
	byCell map[string]figures.Direction
	// other is the direction of any other cell.
	other figures.Direction
}

func (d *directions) of(cell string) figures.Direction {
	if direction, known := d.byCell[strings.ToLower(cell)]; known {
		return direction
	}
	return d.other
}

// findSign settles which way the amounts of a single column go.
func (l *Layout) findSign() {
	name, values, _ := strings.Cut(l.opts.MoneyOut, "=")
	if l.sign = l.named(name); l.sign != nil && strings.Contains(l.opts.MoneyOut, "=") {
		l.directions = &directions{map[string]figures.Direction{}, figures.Credit}
		for value := range strings.SplitSeq(values, ",") {
			l.directions.byCell[strings.ToLower(strings.TrimSpace(value))] = figures.Debit
		}
		return
	}
	l.sign = nil
	switch c := l.amount; {
	case l.opts.MoneyOut == "positive" || l.opts.MoneyOut == "negative":
		l.reversed = l.opts.MoneyOut == "positive"
	case c.credits+c.debits > 0:
		l.reversed = c.negatives == 0
	case l.signByWords() || c.negatives == 0 && (l.signByBalance() || l.signBySomeWords()):
	case c.negatives == 0 && c.positives > 0 && !l.onlyRises():
		l.doubt("sign_assumed", "no amount in %q has a sign, so all were taken for money in; %s", c.name, l.signAdvice())
	case c.negatives > 0 && (c.positives >= 3*c.negatives && l.balance == nil || c.resemblesCard()):
		l.doubt("sign_assumed", "most amounts in %q are positive, and were taken for money in; if they are a card's charges, pass --set money_out=positive", c.name)
	}
}

// resemblesCard reports whether there are many small positive amounts and a few large negative ones, as with charges and repayments.
func (c *column) resemblesCard() bool {
	var t turnover
	for row := range c.cells {
		t.add(c.value(row))
	}
	return t.ins > t.outs && -t.out*float64(t.ins) > t.in*float64(t.outs)
}

// hasDirections reports whether a table tells money out from money in, by a column of marks or by two of amounts.
func (l *Layout) hasDirections() bool {
	named := moneyByName(slices.DeleteFunc(slices.Clone(l.columns), func(c *column) bool { return !c.isNumeric() }))
	if named.debit != nil && named.credit != nil {
		return alternate(named.debit, named.credit)
	}
	return named.amount != nil && slices.ContainsFunc(l.columns, func(c *column) bool { return c.readDirections(false) != nil })
}

func (l *Layout) onlyRises() bool {
	if l.balance == nil {
		return false
	}
	moves, _ := l.movesUpTo(l.rows, l.money, l.balance)
	return !slices.ContainsFunc(slices.Collect(maps.Values(moves)), func(step float64) bool { return step < 0 })
}

// kinds returns the different cells of a column that has few, in lower case.
func (c *column) kinds() (kinds []string) {
	const most = 12
	if c.distinct > most || c.mostly(c.dates) || c.looksLikeMoney() {
		return nil
	}
	for _, cell := range c.cells {
		if cell = strings.ToLower(cell); !slices.Contains(kinds, cell) {
			kinds = append(kinds, cell)
		}
	}
	return kinds
}

// signByWords finds a column of words such as D and C, and takes it unless the amounts already agree with it.
func (l *Layout) signByWords() bool {
	for _, c := range l.columns {
		d := c.readDirections(slices.Contains(l.payees, c))
		if d == nil {
			continue
		}
		unsigned := 0
		for row, cell := range c.cells {
			if value := l.amount.value(row); d.of(cell) == figures.Debit && value != 0 {
				unsigned += 2*count(value > 0) - 1
			}
		}
		if unsigned > 0 || unsigned == 0 && l.amount.negatives == 0 {
			l.sign, l.directions = c, d
			// A card's statement has money out as positive, and money in as negative.
			if l.amount.negatives > 0 && !l.hasUnsignedCredit() {
				l.sign, l.directions, l.reversed = nil, nil, true
			}
		}
		return true
	}
	return false
}

// signBySomeWords takes a column in which most cells give a direction. The other rows get no amount.
func (l *Layout) signBySomeWords() bool {
	for _, c := range l.columns {
		d, rows := &directions{byCell: map[string]figures.Direction{}}, map[figures.Direction]int{}
		for _, kind := range c.kinds() {
			d.byCell[kind] = figures.DirectionOf(kind)
		}
		for _, cell := range c.cells {
			rows[d.of(cell)]++
		}
		if rows[figures.Debit] > 0 && rows[figures.Credit] > 0 && rows[figures.Undirected]*3 <= l.rows && !namesStatus(c.words) {
			l.sign, l.directions = c, d
			return true
		}
	}
	return false
}

func (l *Layout) hasUnsignedCredit() bool {
	for row, cell := range l.sign.cells {
		if l.directions.of(cell) == figures.Credit && l.amount.value(row) > 0 {
			return true
		}
	}
	return false
}

// readDirections returns nil unless every cell gives a direction, or one mark stands out from the rest.
func (c *column) readDirections(isPayee bool) *directions {
	d := &directions{byCell: map[string]figures.Direction{}}
	var unknown []string
	found, longest := map[figures.Direction]bool{}, 0
	kinds := c.kinds()
	for _, kind := range kinds {
		direction := figures.DirectionOf(kind)
		// Many languages spell credit with a K, which beside an amount would mean thousands.
		if kind == "k" && slices.Contains(kinds, "d") {
			direction = figures.Credit
		}
		if direction == figures.Undirected {
			unknown = append(unknown, kind)
			continue
		}
		d.byCell[kind], found[direction], longest = direction, true, max(longest, len(kind))
	}
	switch {
	case len(found) == 0 || len(unknown) > 1 || namesStatus(c.words):
		return nil
	case len(found) == 2 && (len(unknown) == 0 || unknown[0] == ""):
		return d
	// A lone C may mean "cleared", a dash nothing, and a lone "Deposit" may be what was paid for.
	case len(found) == 2, !namesDirection(c.words) && (longest != len("cr") || isPayee), len(unknown) == 1 && len(unknown[0]) > len("cr"):
		return nil
	}
	for _, kind := range unknown {
		for direction := range found {
			d.byCell[kind] = -direction
		}
	}
	return d
}

// signByBalance finds a column whose cells go with the balance's rising and falling, in whatever language.
func (l *Layout) signByBalance() bool {
	if l.balance == nil {
		return false
	}
	moves, _ := l.movesUpTo(l.rows, l.money, l.balance)
	if l.onlyRises() {
		return false
	}
	var fewest []string
	for _, c := range l.columns {
		kinds := c.kinds()
		if d := learn(c, kinds, moves); d != nil && !slices.Contains(l.payees, c) && (fewest == nil || len(kinds) < len(fewest)) {
			l.sign, l.directions, fewest = c, d, kinds
		}
	}
	if l.sign == nil {
		l.signByRow(moves)
	}
	return true
}

// learn returns nil if a cell goes with both directions, or if the cells are too varied to be signs.
func learn(c *column, kinds []string, moves map[int]float64) *directions {
	if len(kinds) == 0 || len(kinds) > 2 && len(kinds)*2 > len(moves) {
		return nil
	}
	d := &directions{byCell: map[string]figures.Direction{}}
	for row, step := range moves {
		kind, direction := strings.ToLower(c.cells[row]), figures.Direction(2*count(step > 0)-1)
		if d.byCell[kind] == -direction {
			return nil
		}
		d.byCell[kind] = direction
	}
	return d
}

// signByRow makes the balance itself the column of signs. The oldest row has no balance before it, and so no amount.
func (l *Layout) signByRow(moves map[int]float64) {
	l.sign, l.directions = l.balance, &directions{byCell: map[string]figures.Direction{}}
	for row, cell := range l.balance.cells {
		kind, direction := strings.ToLower(cell), figures.Undirected
		if step, known := moves[row]; known {
			direction = figures.Direction(2*count(step > 0) - 1)
		}
		// A balance that is reached from both sides shows neither.
		if earlier, seen := l.directions.byCell[kind]; seen && earlier != direction {
			direction = figures.Undirected
		}
		l.directions.byCell[kind] = direction
	}
}

// signAdvice names a column that could hold the signs, if there is one.
func (l *Layout) signAdvice() string {
	const longestWord = 30
	byLength := func(a, b string) int { return len(a) - len(b) }
	const advice = "if they are money out, pass --set money_out=positive"
	c := best(l.columns, func(c *column) int {
		kinds := len(c.kinds())
		// A mark is on every row, or short; and it is no time or number.
		isSparse := c.filled < l.rows && len(slices.MaxFunc(c.cells, byLength)) > len("CRDT")
		if isSparse || slices.ContainsFunc(c.cells, func(cell string) bool { return len(cell) > 1 && strings.ContainsAny(cell, "0123456789") }) {
			return 0
		}
		if c == l.amount || kinds < 2 || c.mostly(c.currencies) || slices.Contains(l.payees, c) || namesID(c.words) || len(slices.MaxFunc(c.cells, byLength)) > longestWord {
			return 0
		}
		return 2*count(kinds == 2) + count(namesDirection(c.words))
	})
	if c == nil {
		return advice
	}
	return advice + fmt.Sprintf(", or if %q tells which are, --set 'money_out=%s=VALUE'", c.name, c.name)
}
