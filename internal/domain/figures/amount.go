package figures

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode"
)

var (
	// ErrAmbiguousAmount is an amount that a [Mark] could settle.
	ErrAmbiguousAmount = errors.New("could have thousands or three decimals")
	errNotAmount       = errors.New("is not clearly an amount")
)

// longestAmount is more than any float64 takes.
const longestAmount = 400

// Amount is what a cell says about money.
type Amount struct {
	// Value is a plain decimal with the places as written, such as -1850.00. A debit is negative.
	Value string
	// Currency is what [Currency] makes of the cell's sign or code, or "".
	Currency string
	// Direction is set if a word such as Dr or Cr stands beside the digits.
	Direction Direction
	// Mark is the decimal mark, if the cell itself shows which it is.
	Mark Mark
}

// Float returns the value, well enough to compare it.
func (a Amount) Float() float64 {
	value, _ := strconv.ParseFloat(a.Value, 64) // only the zero Amount fails
	return value
}

// Mark is the character that stands before the decimals. It only settles what a
// cell leaves open, so [Point] reads both 1,850 and 61,25.
type Mark string

// The marks.
const (
	UnknownMark Mark = ""
	Point       Mark = "."
	Comma       Mark = ","
)

// Parse reads text such as -42.10, £1,850.00, 1.850,00 €, (8.30) or 42.10 Dr.
func (m Mark) Parse(cell string) (Amount, error) {
	if amount, ok := parseScientific(cell); ok {
		return amount, nil
	}
	before, digits, after := splitAmount(cell)
	amount, err := m.parseDigits(digits)
	if errors.Is(err, errNotAmount) {
		return Amount{}, err
	}
	if unit, ok := amount.readAffixes(before, after); !ok || unit != "" {
		return Amount{}, errNotAmount
	}
	if err != nil {
		return Amount{}, err
	}
	return amount, nil
}

// parseScientific reads 4.21E+01 and 5e-08. From E+11 on, a spreadsheet has cut the digits of a long number, which stays unread.
func parseScientific(cell string) (_ Amount, ok bool) {
	const exponent, longest, largest = len("E+01"), 30, 1e11
	if len(cell) <= exponent || len(cell) > longest {
		return Amount{}, false
	}
	digits, power := cell[:len(cell)-exponent], cell[len(cell)-exponent:]
	if power[0] != 'e' && power[0] != 'E' || power[1] != '+' && power[1] != '-' {
		return Amount{}, false
	}
	value, err := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1)+power, 64)
	if err != nil || math.Abs(value) >= largest {
		return Amount{}, false
	}
	return Amount{Value: strconv.FormatFloat(value, 'f', -1, 64)}, true
}

// Or returns m if it is known, or else the mark that most of the cells show.
func (m Mark) Or(cells []string) Mark {
	if m != UnknownMark {
		return m
	}
	votes := map[Mark]int{}
	for _, cell := range cells {
		if amount, err := m.Parse(cell); err == nil {
			votes[amount.Mark]++
		}
	}
	switch {
	case votes[Point] > votes[Comma]:
		return Point
	case votes[Comma] > votes[Point]:
		return Comma
	}
	return UnknownMark
}

// Estimate reads a cell well enough to weigh it as evidence. Unlike [Mark.Parse]
// it allows a short unit, as in 12 kg, and takes thousands where the mark is unknown.
func (m Mark) Estimate(cell string) (float64, bool) {
	const longestCell, longestUnit = 40, 4
	if len(cell) > longestCell {
		return 0, false
	}
	before, digits, after := splitAmount(cell)
	amount, err := m.parseDigits(digits)
	if errors.Is(err, errNotAmount) {
		return 0, false
	}
	unit, ok := amount.readAffixes(before, after)
	// Letters that touch the digits from the left make an id.
	touches := before != "" && before[len(before)-1] < unicode.MaxASCII && unicode.IsLetter(rune(before[len(before)-1]))
	if !ok || len([]rune(unit)) > longestUnit || touches && (len(before) < len("EUR") || amount.Currency == "") {
		return 0, false
	}
	return amount.Float(), true
}

// splitAmount cuts a cell around its digits. Amazon puts negative amounts in apostrophes, as in '-0.68'.
func splitAmount(cell string) (before, digits, after string) {
	if len(cell) > longestAmount {
		return "", "", ""
	}
	text := strings.Trim(plain(cell), "'")
	first, last := strings.IndexFunc(text, isDigit), strings.LastIndexFunc(text, isDigit)
	if first < 0 {
		return "", "", ""
	}
	before, digits, after = text[:first], text[first:last+1], text[last+1:]
	// The point of .50 is a decimal mark, and that of Rs.50 is not.
	if rest := strings.TrimRight(before, ".,"); len(rest) == len(before)-1 && !endsInLetter(rest) {
		before, digits = rest, text[first-1:last+1]
	}
	// A dash stands for no cents, as in 12,- or 1.200,--.
	if len(after) > 1 && (after[0] == ',' || after[0] == '.') && after[1] == '-' {
		digits, after = digits+after[:1]+"00", strings.TrimLeft(after[1:], "-")
	}
	return before, digits, after
}

func endsInLetter(text string) bool { return strings.TrimRightFunc(text, unicode.IsLetter) != text }

// parseDigits returns the reading with thousands beside [ErrAmbiguousAmount].
func (m Mark) parseDigits(digits string) (Amount, error) {
	whole, fraction, shown := digits, "", UnknownMark
	if at := strings.LastIndexAny(digits, ".,"); at >= 0 {
		mark, head, tail := Mark(digits[at:at+1]), digits[:at], digits[at+1:]
		lead, rest := leadingDigits(head)
		isOpen := len(tail) == 3 && rest == "" && len(lead) > 0 && len(lead) <= 3 && lead[0] != '0'
		switch {
		case strings.Contains(head, string(mark)):
			shown = mark.other()
		case !isOpen:
			whole, fraction, shown = head, tail, mark
		case m == mark:
			whole, fraction = head, tail
		case m == UnknownMark && isAllDigits(tail):
			return Amount{Value: head + tail}, ErrAmbiguousAmount
		}
	}
	whole, ok := ungroup(whole)
	if !ok || !isAllDigits(fraction) || whole+fraction == "" {
		return Amount{}, errNotAmount
	}
	if whole = strings.TrimLeft(whole, "0"); whole == "" {
		whole = "0"
	}
	if fraction != "" {
		whole += "." + fraction
	}
	return Amount{Value: whole, Mark: shown}, nil
}

func (m Mark) other() Mark {
	if m == Point {
		return Comma
	}
	return Point
}

func isAllDigits(text string) bool {
	_, rest := leadingDigits(text)
	return rest == ""
}

// ungroup removes the marks between thousands, or between India's lakhs and crores.
func ungroup(whole string) (string, bool) {
	first, rest := leadingDigits(whole)
	if rest == "" {
		return whole, true
	}
	if first == "" || len(first) > 3 || first[0] == '0' || !strings.Contains(".,' ", rest[:1]) {
		return "", false
	}
	groups := strings.Split(rest[1:], rest[:1])
	for i, group := range groups {
		if !isAllDigits(group) || len(group) != 3 && (len(group) != 2 || i == len(groups)-1 || rest[0] != ',') {
			return "", false
		}
	}
	return first + strings.Join(groups, ""), true
}

// readAffixes takes the sign, the currency and the direction from around the
// digits. It returns whatever else stands there.
func (a *Amount) readAffixes(before, after string) (unit string, ok bool) {
	if before == "" && after == "" {
		return "", true
	}
	around := before + " " + after
	minuses, opened := strings.Count(around, "-"), strings.Count(before, "(")
	if minuses+strings.Count(around, "+") > 1 || opened > 1 || opened != strings.Count(after, ")") {
		return "", false
	}
	for word := range strings.FieldsFuncSeq(around, func(r rune) bool { return strings.ContainsRune(" +-()", r) }) {
		code, direction := Currency(word), DirectionOf(word)
		switch {
		case direction != Undirected && a.Direction == Undirected && strings.Contains(after, word) || direction != Undirected && len(word) == len("Dr"):
			a.Direction = direction
		case code != "" && (a.Currency == "" || a.Currency == code || !IsCode(a.Currency) && IsCode(code)):
			a.Currency = code
		case code == "" || IsCode(code):
			unit += word
		}
	}
	if minuses+opened > 0 || a.Direction == Debit {
		a.Value = "-" + a.Value
	}
	return unit, true
}
