package statement

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/figures"
)

// qifEntry is a transaction whose date and amounts are still as written. What
// they mean shows only in the file as a whole.
type qifEntry struct {
	Transaction
	memo []string
}

type qifReader struct {
	*reader
	section, account string
	open             *qifEntry
	entries          []qifEntry
}

func (r *reader) readQIF(content string) error {
	q := qifReader{reader: r}
	number := 0
	for line := range strings.Lines(content) {
		number++
		if line = strings.TrimSpace(line); line != "" {
			q.take(line, number)
		}
	}
	if q.open != nil {
		r.notify(q.open.Line, "cut_short", "the last transaction has no closing ^ and was read as it stands; the file may be cut short")
		q.finish()
	}
	return q.settle()
}

func (q *qifReader) take(written string, line int) {
	code, text := written[0], strings.TrimSpace(written[1:])
	switch lower := strings.ToLower(text); {
	case code == '!' && (strings.HasPrefix(lower, "option") || strings.HasPrefix(lower, "clear")):
	case code == '!':
		q.finish()
		q.section = strings.TrimSpace(strings.TrimPrefix(lower, "type:"))
		if q.isList() {
			q.notify(line, "not_transactions", "left out the list %s", textfile.Excerpt("!"+text))
		}
	case q.section == "":
		q.notify(line, "above_header", "left out %s, which is above the first !Type line", textfile.Excerpt(written))
	case q.section == "account":
		if code == 'N' {
			q.account = text
		}
	case q.isList():
	case code == '^':
		q.finish()
	case q.section == "invst":
		if code == 'D' {
			q.notify(line, "investment", "left out a trade in securities or income from them; only cash transactions are read")
		}
	default:
		// A second date means that a ^ is missing.
		if code == 'D' && q.open != nil && q.open.Date != "" {
			q.finish()
		}
		if q.open == nil {
			q.open = &qifEntry{Transaction: Transaction{Line: line, Account: q.account}}
		}
		if !q.open.set(code, text) {
			q.notify(line, "unreadable_line", "left out %s, which is no field of QIF", textfile.Excerpt(written))
		}
	}
}

func (q *qifReader) isList() bool {
	return slices.Contains([]string{"cat", "class", "memorized", "security", "prices", "tag", "budget", "invitem", "template"}, q.section)
}

func (q *qifReader) finish() {
	if q.open != nil {
		q.open.Memo = join(" ", q.open.memo...)
		q.entries, q.open = append(q.entries, *q.open), nil
	}
}

func (e *qifEntry) set(code byte, text string) bool {
	split := func(taken func(Split) bool) *Split {
		if len(e.Splits) == 0 || taken(e.Splits[len(e.Splits)-1]) {
			e.Splits = append(e.Splits, Split{})
		}
		return &e.Splits[len(e.Splits)-1]
	}
	switch code {
	case 'D':
		e.Date = text
	case 'T':
		e.Amount = text
	case 'U':
		e.Amount = cmp.Or(e.Amount, text)
	case 'P':
		e.Payee = text
	case 'M', 'A':
		e.memo = append(e.memo, text)
	case 'L':
		e.Category = text
	case 'N':
		e.Number = text
	case 'S':
		split(func(Split) bool { return true }).Category = text
	case 'E':
		split(func(s Split) bool { return s.Memo != "" }).Memo = text
	case '$':
		split(func(s Split) bool { return s.Amount != "" }).Amount = text
	default: // cleared, percentage, reimbursable, business details
		return strings.IndexByte("C%FX", code) >= 0
	}
	return true
}

func (q *qifReader) settle() error {
	var dates, amounts []string
	for i, e := range q.entries {
		// Quicken pads with spaces, and puts an apostrophe before the years from 2000.
		date, year, modern := strings.Cut(strings.NewReplacer("/ ", "/", "' ", "'0").Replace(e.Date), "'")
		if modern {
			date += date[max(strings.IndexAny(date, "/.-"), 0):][:min(len(date), 1)] + "20"[:max(min(4-len(year), 2), 0)] + year
		}
		q.entries[i].Date, dates = date, append(dates, date)
		amounts = append(amounts, e.Amount)
	}
	order := q.Order.Or(dates)
	// The setting is meant for the files that are in doubt, and one with points is not.
	if len(dates) > 0 && strings.Contains(dates[0], ".") {
		order = figures.UnknownOrder.Or(dates)
	}
	mark := figures.UnknownMark.Or(amounts)
	amount := func(text string) string {
		// Quicken groups thousands with commas.
		if mark == figures.UnknownMark && strings.Contains(text, ",") {
			amount, _ := figures.Point.Parse(text) // add reports it
			return amount.Value
		}
		amount, _ := mark.Parse(text) // add reports it
		return amount.Value
	}
	for _, e := range q.entries {
		date, err := order.Parse(e.Date)
		if errors.Is(err, figures.ErrAmbiguousDate) {
			return textfile.Errorf(textfile.CodeAmbiguousDate, "%s line %d: %s could be day or month first, and no other date shows which: "+
				"pass --set date_order=dmy or mdy", q.name, e.Line, textfile.Excerpt(e.Date))
		}
		e.Date = ""
		if err == nil {
			e.Date = date.Day()
		}
		e.Amount = amount(e.Amount)
		for i, split := range e.Splits {
			if e.Splits[i].Amount = amount(split.Amount); e.Splits[i].Amount == "" && split.Amount != "" {
				q.notify(e.Line, "unreadable_cell", "left out a split's amount, %s, which is not clearly a number", textfile.Excerpt(split.Amount))
			}
		}
		q.add(e.Transaction)
	}
	return nil
}
