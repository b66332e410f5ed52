package ledger

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"pdpp/internal/connectors/format/table"
)

// Summaries returns, by row, why a dated row is a balance or a total and no payment.
// Its figure must follow from the signed amounts of the others, and it must be
// labelled as such or lack a payee.
func (l *Layout) Summaries(rows [][]string) map[int]string {
	if !l.IsStatement() || len(rows) < 3 {
		return nil
	}
	lines := make([]line, len(rows))
	for i, cells := range rows {
		amount, _ := l.amountIn(cells)
		value, _ := strconv.ParseFloat(amount, 64) // a row without an amount adds nothing
		lines[i] = line{
			row: i, value: value, labelled: slices.ContainsFunc(cells, isSummaryLabel), isBalance: slices.ContainsFunc(cells, table.IsBalanceLabel),
			bare: len(l.payees) > 0 && l.payees[0].in(cells) == "",
		}
	}
	found := summaries(lines)
	slices.Reverse(lines)
	if newestFirst := summaries(lines); len(newestFirst) > len(found) {
		return newestFirst
	}
	return found
}

// suspectBalances notices an opening and a closing balance whose labels are in no known language.
// They are kept, since the figures alone could agree by chance. Up to two totals may stand before the closing one.
func (l *Layout) suspectBalances(rows [][]string) {
	const mostTotals = 2
	if !l.IsStatement() || l.balance != nil || len(l.payees) == 0 {
		return
	}
	values := make([]float64, len(rows))
	for i, cells := range rows {
		amount, _ := l.amountIn(cells)
		values[i], _ = strconv.ParseFloat(amount, 64) // a row without an amount adds nothing
	}
	payees := slices.Clone(l.payees[0].cells)
	for range 2 {
		var between turnover
		for i := 1; i < len(values); i++ {
			telling := between.in+between.out != 0 && (between.ins > 0 && between.outs > 0 || between.ins+between.outs > 2)
			isClosing := func(value float64) bool { return math.Abs(value-values[0]-between.in-between.out) < 0.005 }
			if rest := values[i:]; len(rest) <= mostTotals+1 && telling && slices.ContainsFunc(rest, isClosing) {
				l.doubt("total_row", "kept %.40q and %.40q, although they differ by the sum of the rows between; if they are balances, delete them",
					payees[0], payees[i+slices.IndexFunc(rest, isClosing)])
				return
			}
			between.add(values[i])
		}
		slices.Reverse(values)
		slices.Reverse(payees)
	}
}

func isSummaryLabel(cell string) bool { return table.IsBalanceLabel(cell) || table.IsTotalLabel(cell) }

type line struct {
	row                       int
	value                     float64
	labelled, isBalance, bare bool
}

func (l line) isMarked() bool { return l.labelled || l.bare }

// turnover adds up payments.
type turnover struct {
	in, out   float64
	ins, outs int
}

func (t *turnover) add(value float64) {
	t.in, t.out = t.in+max(value, 0), t.out+min(value, 0)
	t.ins, t.outs = t.ins+count(value > 0), t.outs+count(value < 0)
}

// terms returns how many payments value is the sum of.
func (t turnover) terms(value float64) int {
	switch {
	case value == 0:
		return 0
	case table.Near(value, t.in+t.out):
		return t.ins + t.outs
	case table.Near(value, t.in):
		return t.ins
	case table.Near(value, t.out):
		return t.outs
	}
	return 0
}

func summaries(lines []line) map[int]string {
	if lines[0].isMarked() {
		if found := summariesAfter(&lines[0], lines[1:]); found[lines[0].row] != "" {
			return found
		}
	}
	if found := checkpoints(lines); len(found) > 0 {
		lines = slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return found[l.row] != "" })
		maps.Copy(found, summariesAfter(nil, lines))
		return found
	}
	return summariesAfter(nil, lines)
}

// checkpoints finds the balances of a statement that gives one after each day or page.
func checkpoints(lines []line) map[int]string {
	found := map[int]string{}
	var last *line
	var between turnover
	for i, l := range lines {
		if !l.isBalance {
			between.add(l.value)
			continue
		}
		follows := last != nil && math.Abs(l.value-last.value-between.in-between.out) < 0.005
		// Two equal payments to New Balance in a row show nothing.
		if follows && (between.in+between.out != 0 || found[last.row] != "") {
			found[last.row] = cmp.Or(found[last.row], "is the balance that the next one starts from")
			found[l.row] = "is the balance before it plus the payments between"
		}
		last, between = &lines[i], turnover{}
	}
	return found
}

// summariesAfter tries the lines with an opening balance, or without one.
func summariesAfter(opening *line, lines []line) map[int]string {
	sure, likely := map[int]string{}, map[int]string{}
	var whole, part turnover
	summed, closed := false, false
	// settle judges a run of possible summaries. Two payments may add up to a third, but seldom twice in a row.
	settle := func(evidence int) {
		if evidence >= 3 && summed {
			maps.Copy(sure, likely)
			part = turnover{}
			if closed {
				sure[opening.row] = "is the balance that the other rows start from"
			}
		} else {
			for _, l := range lines {
				if likely[l.row] != "" {
					whole.add(l.value)
					part.add(l.value)
				}
			}
		}
		clear(likely)
		summed, closed = false, false
	}
	evidence := 0
	for _, l := range lines {
		terms := max(whole.terms(l.value), part.terms(l.value))
		switch {
		case l.isMarked() && opening != nil && whole.ins+whole.outs > 0 && math.Abs(l.value-opening.value-whole.in-whole.out) < 0.005:
			likely[l.row], summed, closed = "is the opening balance plus the payments", true, true
			evidence += 1 + count(l.labelled) + count(opening.labelled) + count(l.bare && opening.bare)
		case l.isMarked() && terms > 0:
			likely[l.row], summed = "is a sum of the payments", summed || terms > 1
			evidence += 1 + count(l.labelled) + count(l.bare && terms > 1 && whole.ins > 0 && whole.outs > 0)
		default:
			if len(likely) > 0 {
				settle(evidence)
			}
			evidence = 0
			whole.add(l.value)
			part.add(l.value)
		}
	}
	settle(evidence)
	return sure
}
