package textfile

import (
	"strings"

	"pdpp/internal/domain/figures"
)

// CodeAmbiguousDate is the failure of a file that needs the date_order setting.
const CodeAmbiguousDate = "ambiguous_date"

// ParseDateOrder reads the date_order setting.
func ParseDateOrder(setting string) (figures.DateOrder, error) {
	switch order := figures.DateOrder(strings.ToLower(setting)); order {
	case figures.UnknownOrder, figures.DayFirst, figures.MonthFirst, figures.YearFirst:
		return order, nil
	}
	return "", Errorf(CodeInvalidSetting, "date_order %q is unknown: use dmy, mdy or ymd", setting)
}
