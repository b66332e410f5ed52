package figures

import (
	"errors"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	// ErrAmbiguousDate is a date that a [DateOrder] could settle.
	ErrAmbiguousDate = errors.New("could be day or month first")
	errNotDate       = errors.New("is not a date")
)

// LongestDate is the length in bytes beyond which text is no date.
const LongestDate = 80

// Date is a day of the calendar, perhaps with a time.
type Date struct {
	// Time shows the day and the time as written. It is in UTC unless HasZone.
	Time              time.Time
	HasClock, HasZone bool
}

// Day returns the day as written, such as 2026-03-02.
func (d Date) Day() string { return d.Time.Format(time.DateOnly) }

// String returns an instant in UTC, or the day if there is no time.
func (d Date) String() string {
	if !d.HasClock {
		return d.Day()
	}
	return d.Time.UTC().Format(time.RFC3339)
}

// DateOrder says how to read 03/04/2026.
type DateOrder string

// The orders. YearFirst is only needed for a year of two digits.
const (
	UnknownOrder DateOrder = ""
	DayFirst     DateOrder = "dmy"
	MonthFirst   DateOrder = "mdy"
	YearFirst    DateOrder = "ymd"
)

// Parse reads text such as 2026-03-02 12:34 +0100, 02.03.26, 2 Sept 2026 or
// 2026年3月2日. With points between its numbers, a date is day first unless o says otherwise.
func (o DateOrder) Parse(cell string) (Date, error) {
	if len(cell) > LongestDate {
		return Date{}, errNotDate
	}
	day, clock := cutClock(plain(cell))
	parts, ok := splitDay(day)
	if !ok {
		return Date{}, errNotDate
	}
	at, err := o.arrange(parts)
	if err != nil {
		return Date{}, err
	}
	if clock == "" {
		return Date{Time: at}, nil
	}
	return withClock(at, clock)
}

// Or returns o if it is known, or else the order in which more of the cells can be read.
func (o DateOrder) Or(cells []string) DateOrder {
	if o != UnknownOrder {
		return o
	}
	lead := 0
	for _, cell := range cells {
		if _, err := DayFirst.Parse(cell); err == nil {
			lead++
		}
		if _, err := MonthFirst.Parse(cell); err == nil {
			lead--
		}
	}
	switch {
	case lead > 0:
		return DayFirst
	case lead < 0:
		return MonthFirst
	}
	return UnknownOrder
}

// IsDate reports whether a cell is a date in some order.
func IsDate(cell string) bool {
	_, err := UnknownOrder.Parse(cell)
	return !errors.Is(err, errNotDate)
}

// dayParts are the numbers of a date in the order written, and its month if that has a name.
type dayParts struct {
	numbers [3]string
	count   int
	month   time.Month
	// dotted means that a point follows the first number, and marked that a sign for "year" does.
	dotted, marked bool
}

func splitDay(text string) (p dayParts, ok bool) {
	const separators = " -/.,'"
	// A sign in front makes a negative amount.
	if !strings.ContainsFunc(text, isDigit) || strings.ContainsAny(text[:1], separators) {
		return p, false
	}
	weekday := ""
	for ; text != ""; text = strings.TrimLeft(text, separators) {
		digits, rest := leadingDigits(text)
		if digits != "" {
			if p.count == len(p.numbers) {
				return p, false
			}
			if p.count == 0 {
				p.dotted, p.marked = strings.HasPrefix(rest, "."), strings.HasPrefix(rest, "年") || strings.HasPrefix(rest, "년")
			}
			p.numbers[p.count], text = digits, rest
			p.count++
			continue
		}
		rest = strings.TrimLeftFunc(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) || r == '(' || r == ')' })
		word := strings.ToLower(strings.Trim(text[:len(text)-len(rest)], "()"))
		switch month := monthNamed(word); {
		case month != 0 && p.month == 0:
			p.month = month
			if p.count == 0 && weekday == "" {
				weekday = word
			}
		// Tuesday is "mar." in French, Spanish and Italian.
		case month != 0 && weekday == "mar":
			p.month, weekday = month, ""
		case !isFiller(word, p.count):
			return p, false
		}
		text = rest
	}
	return p, true
}

func (o DateOrder) arrange(p dayParts) (time.Time, error) {
	a, b, c := p.numbers[0], p.numbers[1], p.numbers[2]
	switch {
	case p.month != 0 && p.count == 2 && len(a) == 4:
		return dayOf(a, strconv.Itoa(int(p.month)), b)
	case p.month != 0 && p.count == 2:
		return dayOf(b, strconv.Itoa(int(p.month)), a)
	case p.count == 1 && p.month == 0:
		return o.arrangeRun(a)
	case p.count < 3 || p.month != 0:
		return time.Time{}, errNotDate
	case len(a) == 4 || p.marked || o == YearFirst && len(c) <= 2:
		return dayOf(a, b, c)
	}
	dmy, notDayFirst := dayOf(c, b, a)
	mdy, notMonthFirst := dayOf(c, a, b)
	switch {
	case o == MonthFirst || o != DayFirst && notDayFirst != nil:
		return mdy, notMonthFirst
	case o != DayFirst && !p.dotted && notMonthFirst == nil && !dmy.Equal(mdy):
		return time.Time{}, ErrAmbiguousDate
	}
	return dmy, notDayFirst
}

// arrangeRun reads digits without separators. Only 20260302 is a date without a
// stated order, since too many ids would pass for the others.
func (o DateOrder) arrangeRun(run string) (time.Time, error) {
	if len(run) == 8 && (run[:2] == "19" || run[:2] == "20") {
		if day, err := dayOf(run[:4], run[4:6], run[6:]); err == nil {
			return day, nil
		}
	}
	switch {
	case len(run) != 6 && len(run) != 8:
	case o == DayFirst:
		return dayOf(run[4:], run[2:4], run[:2])
	case o == MonthFirst:
		return dayOf(run[4:], run[:2], run[2:4])
	case o == YearFirst && len(run) == 6:
		return dayOf(run[:2], run[2:4], run[4:])
	}
	return time.Time{}, errNotDate
}

func dayOf(year, month, day string) (time.Time, error) {
	if len(year) != 2 && len(year) != 4 || len(month) > 2 || len(day) > 2 {
		return time.Time{}, errNotDate
	}
	y, m, d := number(year), number(month), number(day)
	switch {
	case len(year) == 4 && y < 1000:
		return time.Time{}, errNotDate
	case y >= 2500 && y < 2700:
		y -= 543 // Thailand counts from the Buddha
	case y < 69:
		y += 2000
	case y < 100:
		y += 1900
	}
	at := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if at.Day() != d || int(at.Month()) != m {
		return time.Time{}, errNotDate
	}
	return at, nil
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // nothing counts as 0
	return n
}
