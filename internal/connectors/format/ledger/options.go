package ledger

import (
	"cmp"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/figures"
)

// Options override what a table's cells would show. The zero value overrides nothing.
type Options struct {
	// Date, Amount, Debit, Credit and Payee name columns, or are "none".
	Date, Amount, Debit, Credit, Payee string
	// Currency is a code for the amounts that have none, or names a column.
	Currency string
	// MoneyOut is "negative", "positive" or COLUMN=VALUE,VALUE.
	MoneyOut string
	Order    figures.DateOrder
	Mark     figures.Mark
}

const none = "none"

// ParseOptions reads the settings that say how to read a statement's columns.
func ParseOptions(setting func(name string) string) (opts Options, err error) {
	opts = Options{
		Date: setting("date_column"), Amount: setting("amount_column"), Debit: setting("debit_column"), Credit: setting("credit_column"),
		Payee: setting("payee_column"), Currency: cmp.Or(setting("currency_column"), strings.ToUpper(setting("currency"))), MoneyOut: setting("money_out"),
	}
	switch mark := setting("decimal_mark"); strings.ToLower(mark) {
	case "":
	case "point", ".":
		opts.Mark = figures.Point
	case "comma", ",":
		opts.Mark = figures.Comma
	default:
		return opts, invalid("decimal_mark %q is unknown: use point or comma", mark)
	}
	if code := setting("currency"); code != "" && !figures.IsCode(strings.ToUpper(code)) {
		return opts, invalid("currency %q is not a code: give three letters, such as USD, or set currency_column", code)
	}
	if !strings.Contains(opts.MoneyOut, "=") && !slices.Contains([]string{"", "negative", "positive"}, opts.MoneyOut) {
		return opts, invalid("money_out %q is unknown: use negative, positive or COLUMN=VALUE", opts.MoneyOut)
	}
	if opts.Amount != "" && opts.Debit+opts.Credit != "" {
		return opts, invalid("amount_column cannot go with debit_column or credit_column: leave one of them out")
	}
	opts.Order, err = textfile.ParseDateOrder(setting("date_order"))
	return opts, err
}

func invalid(format string, args ...any) error {
	return textfile.Errorf(textfile.CodeInvalidSetting, format, args...)
}

// Check fails if a setting names a column that the table lacks.
func (o Options) Check(table string, columns []string) error {
	sign, _, bySign := strings.Cut(o.MoneyOut, "=")
	if !bySign {
		sign = ""
	}
	currency := o.Currency
	if figures.IsCode(currency) {
		currency = ""
	}
	for _, s := range [][2]string{
		{"date_column", o.Date}, {"amount_column", o.Amount}, {"debit_column", o.Debit}, {"credit_column", o.Credit},
		{"payee_column", o.Payee}, {"currency_column", currency}, {"money_out", sign},
	} {
		if s[1] != "" && s[1] != none && !slices.ContainsFunc(columns, func(name string) bool { return strings.EqualFold(name, s[1]) }) {
			return invalid("%s has no column %q, which %s names: its columns are %.300s", table, s[1], s[0], strings.Join(columns, ", "))
		}
	}
	return nil
}
