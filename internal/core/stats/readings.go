package stats

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/figures"
	"pdpp/internal/store/jsonfield"
	"pdpp/pkg/connector"
)

// reading returns the day or the amount that a table's cell stands for, if its
// connector has noted one. Only its column shows that 1.200 is 1200, or that 42,10 is money out.
// field is a column's name, with or without "values." in front.
func reading(data []byte, meaning connector.Meaning, field string) (value gjson.Result, currency string, found bool) {
	if meaning.Readings == "" || field == "" || jsonfield.Get(data, field).Exists() {
		return value, "", false
	}
	column := strings.TrimPrefix(field, meaning.Columns+".")
	for name, noted := range jsonfield.Get(data, meaning.Readings).All() {
		if strings.EqualFold(name.Str, column) {
			amount, _ := figures.Point.Parse(noted.Str) // a day has no currency
			return noted, amount.Currency, true
		}
	}
	return value, "", false
}

// isUnsettled reports whether a table's row has a date among its cells but none of the fields
// that are read from them. Rows that release 0.2.0 stored are like that until their next run.
func isUnsettled(data []byte, meaning connector.Meaning) bool {
	has := func(field string) bool { return jsonfield.Get(data, field).Exists() }
	if meaning.Readings == "" || has(meaning.Amount) || has(meaning.Readings) || slices.ContainsFunc(meaning.Time, has) {
		return false
	}
	return firstDate(data) != ""
}
