package ledger

import (
	"errors"
	"slices"
	"strings"
	"time"

	"pdpp/internal/domain/figures"
)

// findDate prefers the day of booking to the day from which the money counts.
func (l *Layout) findDate() {
	if l.date = l.named(l.opts.Date); l.date != nil || l.opts.Date == none {
		return
	}
	l.date = best(l.columns, func(c *column) int {
		if !c.mostly(c.dates) || c.dates*2 < l.rows || namesBirth(c.words) {
			return 0
		}
		return 1 + 4*count(!namesID(c.words)) + 2*count(c.dates*10 >= l.rows*9) + count(!namesValueDate(c.words))
	})
}

func (l *Layout) settleDate() {
	// In a list of things, a date may be a mere detail.
	if l.date != nil && l.opts.Date == "" && !l.IsStatement() && l.date.at > 0 && !namesDate(l.date.words) {
		l.date = nil
	}
	if l.date == nil {
		if l.IsStatement() && l.opts.Date != none {
			l.doubt("no_date_column", "no column holds dates that can be read, so the rows have no date: pass --set date_column=NAME, and date_order if they have no separators")
		}
		return
	}
	onlyDayFirst, onlyMonthFirst, open := l.weighOrders()
	l.mixedDates = onlyDayFirst && onlyMonthFirst
	switch {
	case l.opts.Order == figures.YearFirst, onlyDayFirst == onlyMonthFirst && (open != "" || !l.hasOnlyPlainDates()):
		l.order = l.opts.Order
	case onlyDayFirst && !onlyMonthFirst:
		l.order = figures.DayFirst
	case onlyMonthFirst && !onlyDayFirst:
		l.order = figures.MonthFirst
	}
	if l.order == figures.UnknownOrder && open != "" {
		l.openDate = open
		l.orderBySequence()
	}
	l.suspectYearFirst()
}

// hasOnlyPlainDates reports whether no order would change a date.
func (l *Layout) hasOnlyPlainDates() bool {
	return !slices.ContainsFunc(l.date.cells, func(cell string) bool {
		alone, _ := figures.UnknownOrder.Parse(cell) // a failure differs from any day
		stated, _ := l.opts.Order.Parse(cell)
		return !alone.Time.Equal(stated.Time)
	})
}

// weighOrders looks at every column of dates, since one table has one order.
func (l *Layout) weighOrders() (onlyDayFirst, onlyMonthFirst bool, open string) {
	for _, c := range l.columns {
		if !c.mostly(c.dates) {
			continue
		}
		for _, cell := range c.cells {
			_, err := figures.UnknownOrder.Parse(cell)
			if c == l.date && open == "" && errors.Is(err, figures.ErrAmbiguousDate) {
				open = cell
			}
			if err == nil {
				order := figures.UnknownOrder.Or([]string{cell})
				onlyDayFirst, onlyMonthFirst = onlyDayFirst || order == figures.DayFirst, onlyMonthFirst || order == figures.MonthFirst
			}
		}
	}
	return onlyDayFirst, onlyMonthFirst, open
}

// course is how a column's dates run in one order.
type course struct {
	days   int
	sorted bool
	span   time.Duration
}

func (l *Layout) courseIn(order figures.DateOrder) course {
	var days []time.Time
	for _, cell := range l.date.cells {
		date, err := order.Parse(cell)
		if err == nil {
			days = append(days, date.Time.Truncate(24*time.Hour))
		} else if figures.IsDate(cell) {
			return course{}
		}
	}
	if days = slices.CompactFunc(days, time.Time.Equal); len(days) == 0 {
		return course{}
	}
	sorted := slices.IsSortedFunc(days, time.Time.Compare) || slices.IsSortedFunc(days, func(a, b time.Time) int { return b.Compare(a) })
	return course{len(days), sorted, slices.MaxFunc(days, time.Time.Compare).Sub(slices.MinFunc(days, time.Time.Compare))}
}

// orderBySequence takes the only order in which the rows follow the calendar.
func (l *Layout) orderBySequence() {
	const enoughDays = 4
	dmy, mdy := l.courseIn(figures.DayFirst), l.courseIn(figures.MonthFirst)
	switch {
	case min(dmy.days, mdy.days) < enoughDays:
	case dmy.sorted && !mdy.sorted && dmy.span < mdy.span:
		l.assume(figures.DayFirst, "only then are the rows in order")
	case mdy.sorted && !dmy.sorted && mdy.span < dmy.span:
		l.assume(figures.MonthFirst, "only then are the rows in order")
	}
}

func (l *Layout) assume(order figures.DateOrder, because string) {
	date, _ := order.Parse(l.openDate) // it is a date in either order
	l.doubt("date_order_assumed", "took %s in %q for %s, since %s; if that is wrong, pass --set date_order=dmy or mdy",
		l.openDate, l.date.name, date.Time.Format("2 January 2006"), because)
	l.order, l.openDate = order, ""
}

// suspectYearFirst notices 26/03/02 and 26/03/13, which lie eleven years apart unless the year is first.
func (l *Layout) suspectYearFirst() {
	const year = 366 * 24 * time.Hour
	if l.opts.Order != figures.UnknownOrder {
		return
	}
	taken, ymd := l.courseIn(l.order), l.courseIn(figures.YearFirst)
	if taken.days > 1 && ymd.days > 1 && ymd.span < year && taken.span > 2*ymd.span+year/2 {
		l.order, l.openDate = figures.YearFirst, ""
		l.doubt("date_order_assumed", "took the year in %q to come first, since the dates would otherwise lie years apart; "+
			"if that is wrong, pass --set date_order=dmy or mdy", l.date.name)
	}
}

// NeedsOrder reports whether some dates are unread for want of an order that another file could show.
func (l *Layout) NeedsOrder() bool { return l.openDate != "" && !l.mixedDates }

// FollowOrder settles the order by the other rows that have these columns, if they agree on one.
func (l *Layout) FollowOrder(others [][]string) {
	shown := map[figures.DateOrder]bool{}
	for _, cells := range others {
		shown[figures.UnknownOrder.Or([]string{l.date.in(cells)})] = true
	}
	switch {
	case shown[figures.DayFirst] && !shown[figures.MonthFirst]:
		l.assume(figures.DayFirst, "other rows with these columns are day first")
	case shown[figures.MonthFirst] && !shown[figures.DayFirst]:
		l.assume(figures.MonthFirst, "other rows with these columns are month first")
	}
}

// HasMixedDates reports whether the rows come from files with different orders.
func (l *Layout) HasMixedDates() bool { return l.mixedDates }

// day returns the day as the bank wrote it, whatever the zone, or "".
func (l *Layout) day(cell string) string {
	// A line that was joined to the row may have added to the cell.
	cell, _, _ = strings.Cut(cell, "\n")
	if l.date != nil {
		if day, isSerial := l.date.serialDay(cell); isSerial {
			return day
		}
	}
	date, err := l.order.Parse(cell)
	if err != nil && l.mixedDates {
		date, err = figures.UnknownOrder.Parse(cell)
	}
	// A payment of 1405 is dated by another calendar.
	if err != nil || l.IsStatement() && date.Time.Year() < 1500 {
		return ""
	}
	return date.Day()
}
