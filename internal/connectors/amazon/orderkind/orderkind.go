// Package orderkind recognises Amazon's order history.
package orderkind

import (
	"strings"

	"pdpp/internal/domain/filekind"
)

// Reader is the connector's key.
const Reader filekind.Reader = "amazon"

// OrderHistory is a table or JSON file of orders.
var OrderHistory = filekind.ReadBy(Reader, "an Amazon order history")

// Format describes orders.
var Format = filekind.Format{Reader: Reader, Title: "Amazon orders", Rank: 5, Rules: []filekind.Rule{
	{Stage: filekind.ByContent, Kind: OrderHistory, Match: func(s filekind.Sample) bool { return isOrderHistory(s.Base, s.Text) }},
}}

func isOrderHistory(base, text string) bool {
	if strings.HasPrefix(base, "retail.orderhistory") || strings.HasPrefix(base, "order history") && strings.Contains(text, "asin") {
		return strings.HasSuffix(base, ".csv") || strings.HasSuffix(base, ".json")
	}
	names := strings.ReplaceAll(strings.ReplaceAll(text[:min(len(text), 2<<10)], " ", ""), "_", "")
	holds := func(name string) bool { return strings.Contains(names, name) }
	return holds("orderid") && holds("asin") && holds("orderdate") && (holds("totalowed") || holds("totalamount"))
}
