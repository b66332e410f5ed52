// Package summary chooses the fields that a list of records shows.
package summary

import (
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Fields returns the stream's summary. For a table whose rows are all payments,
// it returns their date, payee, amount and currency, wherever the columns stand.
func Fields(stream api.ConnectorStream, records []api.Record) []string {
	m := stream.Meaning
	lacks := func(field string) bool {
		return slices.ContainsFunc(records, func(r api.Record) bool { return !gjson.GetBytes(r.Data, gjson.Escape(field)).Exists() })
	}
	if m.Kind != connector.KindRow || len(m.Time) == 0 || lacks(m.Time[0]) || lacks(m.Amount) {
		return stream.SummaryFields
	}
	return slices.Concat([]string(m.Time), m.Title, []string{m.Amount, m.Currency})
}
