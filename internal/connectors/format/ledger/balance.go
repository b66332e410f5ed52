package ledger

import (
	"cmp"
	"math"
	"slices"

	"pdpp/internal/connectors/format/table"
)

// maxSteps bounds the rows that are compared with a balance, since every pair of columns is tried.
const maxSteps = 200

// written returns a row's amount before any column of signs is applied.
func (m money) written(row int) float64 {
	return m.amount.value(row) + math.Abs(m.credit.value(row)) - math.Abs(m.debit.value(row)) - math.Abs(m.fee.value(row))
}

// moves returns how far the balance moves with each row whose amount is of that size, in
// whichever direction of time explains more rows. steps counts the rows that could be tested.
func (l *Layout) moves(m money, balance *column) (byRow map[int]float64, steps int) {
	return l.movesUpTo(min(l.rows, maxSteps), m, balance)
}

func (l *Layout) movesUpTo(rows int, m money, balance *column) (byRow map[int]float64, steps int) {
	down, up := map[int]float64{}, map[int]float64{}
	for row := 1; row < rows; row++ {
		step := balance.values[row] - balance.values[row-1]
		if math.IsNaN(step) {
			continue
		}
		steps++
		if step != 0 && table.Near(math.Abs(step), math.Abs(m.written(row))) {
			down[row] = step
		}
		if step != 0 && table.Near(math.Abs(step), math.Abs(m.written(row-1))) {
			up[row-1] = -step
		}
	}
	if len(up) > len(down) {
		return up, steps
	}
	return down, steps
}

// explained counts the rows by whose amounts the balance moves, or is 0 if those are too few to show anything.
func (l *Layout) explained(m money, balance *column) int {
	moves, steps := l.moves(m, balance)
	sizes := map[float64]bool{}
	for _, step := range moves {
		sizes[math.Round(math.Abs(step)*100)] = true
	}
	// A column that numbers the rows moves by a quantity of 1.
	if len(moves)*3 < steps*2 || len(sizes) < 2 && !table.IsBalanceLabel(balance.name) {
		return 0
	}
	return len(moves)
}

// moneyByBalance finds the column, or the two, that another column is the running balance of.
func (l *Layout) moneyByBalance(candidates []*column) (found money, balance *column) {
	const mostColumns = 12
	candidates = slices.DeleteFunc(slices.Clone(candidates), func(c *column) bool { return c.filled == 0 })
	candidates = candidates[:min(len(candidates), mostColumns)]
	var ways []money
	for i, a := range candidates {
		ways = append(ways, money{amount: a})
		for _, b := range candidates[i+1:] {
			if alternate(a, b) {
				ways = append(ways, money{debit: a, credit: b})
			}
		}
	}
	most := 0
	for _, c := range l.columns {
		for _, way := range ways {
			if !c.isNumeric() || way.isAmount(c) {
				continue
			}
			// Two columns that alternate explain at least what one of them does.
			if rows := l.explained(way, c); rows > most || rows == most && rows > 0 && way.amount == nil && way.isAmount(found.amount) {
				found, balance, most = way, c, rows
			}
		}
	}
	if found.debit != nil && found.debit.negatives == 0 && (found.credit.negatives > 0 || l.agreement(found, balance) < 0) {
		found.debit, found.credit = found.credit, found.debit
	}
	// A meter's readings run on as a balance does.
	if found.amount != nil && len(l.payees) == 0 && !table.IsBalanceLabel(balance.name) && found.amount.negatives == 0 {
		return money{}, nil
	}
	return found, balance
}

// findFee finds a column by which the balance falls on top of a signed amount.
func (l *Layout) findFee() {
	if l.amount == nil || l.amount.negatives == 0 {
		return
	}
	balance := cmp.Or(l.balance, first(l.columns, func(c *column) bool { return c.isNumeric() && table.IsBalanceLabel(c.name) }))
	if balance == nil {
		return
	}
	without, _ := l.movesUpTo(l.rows, l.money, balance)
	l.fee = best(l.columns, func(c *column) int {
		if !c.isNumeric() || c == l.amount || c == balance {
			return 0
		}
		with, steps := l.movesUpTo(l.rows, money{amount: l.amount, fee: c}, balance)
		return (len(with) - len(without)) * count(len(with)*3 >= steps*2)
	})
	if l.fee != nil {
		l.balance = balance
	}
}

// agreement is positive if the balance mostly moves the way that the amounts are written.
func (l *Layout) agreement(m money, balance *column) (lead int) {
	moves, _ := l.moves(m, balance)
	for row, step := range moves {
		lead += 2*count(step*m.written(row) > 0) - 1
	}
	return lead
}
