package table

import (
	"math"
	"slices"
)

// sums add up one column of figures. Banks also total money in and money out apart.
type sums struct {
	all, positive float64
	count         int
}

func (s *sums) add(figure float64) {
	s.all, s.positive, s.count = s.all+figure, s.positive+max(figure, 0), s.count+1
}

// explains ignores the sign, which a total may lack.
func (s sums) explains(figure float64) bool {
	size := math.Abs(figure)
	return s.count > 0 && size > 0 && (Near(size, math.Abs(s.all)) || Near(size, s.positive) || Near(size, s.positive-s.all))
}

// totals run from the start of a table, and from its latest subtotal.
type totals struct{ whole, part []sums }

func newTotals(columns int) totals { return totals{make([]sums, columns), make([]sums, columns)} }

func (t totals) restart() { clear(t.part) }

func (t totals) add(record row, columns []int) {
	for i, column := range columns {
		if figure, ok := Figure(record.at(column)); ok {
			t.whole[i].add(figure)
			t.part[i].add(figure)
		}
	}
}

// summed returns how many cells above it a row's figures are the sums of.
func (r *Records) summed(next row) (cells int) {
	for i, column := range r.figures {
		rows := 0
		figure, _ := Figure(next.at(column))
		for _, s := range []sums{r.totals.whole[i], r.totals.part[i]} {
			if column != r.balance && s.explains(figure) {
				rows = max(rows, s.count)
			}
		}
		cells += rows
	}
	return cells
}

// whySummary gives the evidence that a row is a total or a balance, or "" if
// there is too little. A word alone is never enough: a payee may be called Total.
func (r *Records) whySummary(next row) string {
	dated, undated := r.isDated(next), r.date >= 0 && !r.isDated(next)
	saysTotal, saysBalance := slices.ContainsFunc(next.cells, isTotalLabel), slices.ContainsFunc(next.cells, isBalanceLabel)
	switch summed := r.summed(next); {
	case summed > 0 && saysTotal && (!dated || summed > 1),
		summed > 0 && undated && (r.isStatement() || r.allDated) && r.isSumBeyondChance(next, summed),
		summed > 2 && !dated && filled(next) < r.reader.columns && r.isTrailing():
		r.totals.restart()
		return "is the sum of the rows above"
	case r.isOnlyBalance(next):
		return "holds a balance and no amount"
	case !r.hasAmount(next):
		return ""
	case next.line == r.closing:
		return "is the opening balance plus the rows above"
	case r.kept == 0 && (undated || dated && saysBalance) && r.findClosing(next):
		return "is the balance that the rows below start from"
	case undated && r.isStatement() && (saysTotal || saysBalance) && (r.kept == 0 || r.isTrailing()) && r.isBare(next):
		return "has no date, and is labelled as a total or a balance"
	case dated && saysBalance && (next.apart && !r.airy || r.footer) && r.kept > 0 && r.isBare(next) && r.onlyBalancesFollow():
		return "stands apart below the table, and is labelled as a balance"
	case r.further && r.date < 0 && r.seen == 1 && r.isTrailing() && slices.ContainsFunc(r.reader.header, isBalanceLabel):
		return "has no date, and is the only row under the name of a balance"
	}
	return ""
}

// isSumBeyondChance asks more of a short sum, since two payments may well add up to a third.
func (r *Records) isSumBeyondChance(next row, summed int) bool {
	for _, sign := range []bool{next.at(r.date) != "", r.isTrailing()} {
		if sign {
			summed++
		}
	}
	return summed > 2
}

func (r *Records) onlyBalancesFollow() bool {
	for i := range sampleRows {
		next, ok := r.peek(i)
		if !ok || r.isDated(next) && !slices.ContainsFunc(next.cells, isBalanceLabel) {
			return !ok
		}
	}
	return false
}

// isBare reports whether a row has just one label, beside figures and a currency.
func (r *Records) isBare(next row) bool {
	labels := 0
	for column := range next.cells {
		if _, isFigure := Figure(next.at(column)); !isFigure && len(next.at(column)) > len("EUR") && !isDate(next.at(column)) {
			labels++
		}
	}
	return labels <= 1
}

func (r *Records) isOnlyBalance(next row) bool {
	if _, ok := Figure(next.at(r.balance)); !ok {
		return false
	}
	dated := r.isDated(next)
	for column := range next.cells {
		cell := next.at(column)
		figure, isFigure := Figure(cell)
		if column == r.balance || cell == "" || isDate(cell) {
			continue
		}
		// On a dated row, a zero or an unreadable amount is still an amount.
		if figure != 0 || dated && (isFigure || slices.Contains(r.figures, column)) {
			return false
		}
	}
	return true
}

// findClosing looks for a row further down that holds opening's figure plus all the
// records between. It must lack a date, or be labelled as a balance.
func (r *Records) findClosing(opening row) bool {
	for _, column := range r.figures {
		balance, ok := Figure(opening.at(column))
		for i, between := 0, 0; ok && r.seen <= 4; i++ {
			var next row
			next, ok = r.peek(i)
			switch figure, isFigure := Figure(next.at(column)); {
			case isFigure && between > 0 && Near(figure, balance) && !slices.ContainsFunc(next.cells, isTotalLabel) &&
				(!r.isDated(next) || slices.ContainsFunc(next.cells, isBalanceLabel)):
				r.closing = next.line
				return true
			case r.isDated(next):
				balance, between = balance+figure, between+1
			}
		}
	}
	return false
}
