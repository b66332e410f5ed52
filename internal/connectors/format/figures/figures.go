// Package figures reads dates and amounts as people and spreadsheets write them.
package figures

import (
	"errors"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/text/width"

	"pdpp/internal/connectors/format/textfile"
)

// CodeAmbiguousDate is the failure of a file that needs the date_order setting.
const CodeAmbiguousDate = "ambiguous_date"

// ErrAmbiguousDate is a date that [DateOrder] could settle.
var ErrAmbiguousDate = errors.New("could be day or month first")

var (
	errNotDate   = errors.New("is not a date")
	errNotAmount = errors.New("is not clearly an amount")
)

// DateOrder says how to read 01/02/2024, which a spreadsheet may have left.
type DateOrder string

const (
	orderUnknown DateOrder = ""
	dayFirst     DateOrder = "dmy"
	monthFirst   DateOrder = "mdy"
)

// ParseDateOrder reads the date_order setting.
func ParseDateOrder(setting string) (DateOrder, error) {
	order := DateOrder(strings.ToLower(setting))
	if order != orderUnknown && order != dayFirst && order != monthFirst {
		return "", textfile.Errorf(textfile.CodeInvalidSetting, "date_order %q is unknown: use dmy or mdy", setting)
	}
	return order, nil
}

// Parse returns an instant in UTC, or a date if the cell has no time.
func (o DateOrder) Parse(cell string) (string, error) {
	if t, err := time.Parse(time.RFC3339, cell); err == nil {
		return t.UTC().Format(time.RFC3339), nil
	}
	if date := parseDate(cell, "2006-1-2", "2006/1/2", "2.1.2006", "2.1.06", "20060102", "2-Jan-06", "2 January 2006", "2 Jan 2006", "2-Jan-2006", "Jan 2, 2006", "January 2, 2006"); date != "" {
		return date, nil
	}
	dmy, mdy := parseDate(cell, "2/1/2006", "2/1/06", "2-1-2006", "2-1-06"), parseDate(cell, "1/2/2006", "1/2/06", "1-2-2006", "1-2-06")
	switch {
	case o == orderUnknown && dmy != "" && mdy != "" && dmy != mdy:
		return "", ErrAmbiguousDate
	case o != monthFirst && dmy != "":
		return dmy, nil
	case o != dayFirst && mdy != "":
		return mdy, nil
	}
	return "", errNotDate
}

// Or returns o if it is known, or else the order that the cells themselves show.
func (o DateOrder) Or(cells []string) DateOrder {
	for i := 0; i < len(cells) && o == orderUnknown; i++ {
		_, notDayFirst := dayFirst.Parse(cells[i])
		_, notMonthFirst := monthFirst.Parse(cells[i])
		if notDayFirst == nil && notMonthFirst != nil {
			o = dayFirst
		} else if notDayFirst != nil && notMonthFirst == nil {
			o = monthFirst
		}
	}
	return o
}

// parseDate takes a time without a zone as UTC, which is what Amazon exports.
func parseDate(cell string, layouts ...string) string {
	cell = strings.TrimSuffix(strings.Join(strings.Fields(cell), " "), " UTC")
	for _, layout := range layouts {
		if t, err := time.Parse(layout, cell); err == nil {
			return t.Format(time.DateOnly)
		}
		for _, clock := range []string{"T15:04:05", " 15:04:05", " 15:04:05Z07:00", "T15:04:05Z0700", " 15:04", " 3:04:05 PM", " 3:04 PM"} {
			if t, err := time.Parse(layout+clock, cell); err == nil {
				return t.UTC().Format(time.RFC3339)
			}
		}
	}
	return ""
}

// amountPatterns capture the whole part and the fraction. Prices have at most
// two decimals and Amazon groups thousands with commas, so 1,234 is whole.
// 1.234 matches none: it is a thousand only if a spreadsheet wrote it.
var amountPatterns = sync.OnceValue(func() []*regexp.Regexp {
	return []*regexp.Regexp{
		regexp.MustCompile(`^(\d+)(?:[.,](\d\d?))?$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:,\d\d)*(?:[,']\d{3})+)(?:\.(\d+))?$`),
		regexp.MustCompile(`^([1-9]\d{0,2}(?:\.\d{3})+),(\d\d?)$`),
		regexp.MustCompile(`^(0|\d{4,})\.(\d+)$`),
		regexp.MustCompile(`^(\d+)\.(\d{4,})$`),
	}
})

// Amount returns a plain decimal with the digits as written. Amazon puts
// negative amounts in apostrophes, as in '-0.68'.
func Amount(cell string) (string, error) {
	text := strings.Map(func(r rune) rune {
		if r == '−' {
			return '-'
		} else if unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) {
			return -1
		}
		return r
	}, width.Narrow.String(strings.Trim(cell, "'")))
	sign := ""
	for _, marks := range [][2]string{{"-", ""}, {"", "-"}, {"(", ")"}} {
		if len(text) > 1 && strings.HasPrefix(text, marks[0]) && strings.HasSuffix(text, marks[1]) {
			sign, text = "-", text[len(marks[0]):len(text)-len(marks[1])]
			break
		}
	}
	for _, pattern := range amountPatterns() {
		if m := pattern.FindStringSubmatch(text); m != nil {
			whole := strings.Join(strings.FieldsFunc(m[1], unicode.IsPunct), "")
			return strings.TrimSuffix(sign+whole+"."+m[2], "."), nil
		}
	}
	return "", errNotAmount
}
