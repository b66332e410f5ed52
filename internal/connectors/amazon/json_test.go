package amazon

import (
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

func importJSON(t testing.TB, text string) connectortest.Result {
	return connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.File(t, "orders.json", text)}, nil)
}

const (
	jsonOrder = `"Order ID":"111-1","Order Date":"2026-03-02T15:04:05Z","Currency":"USD"`
	jsonLamp  = `"ASIN":"B01","Product Name":"Lamp","Quantity":2,"Total Owed":19`
)

func TestJSONGivesTheRecordThatCSVDoes(t *testing.T) {
	want := importText(t, "Order ID,Order Date,Currency,ASIN,Product Name,Quantity,Total Owed\n111-1,2026-03-02T15:04:05Z,USD,B01,Lamp,2,19.00\n")
	for name, text := range map[string]string{
		"list":    "[{" + jsonOrder + "," + jsonLamp + "}]",
		"lines":   "\ufeff{" + jsonOrder + "," + jsonLamp + `,"Ship Date":null}` + "\r\n",
		"wrapped": `{"data":{"orders":[{` + jsonOrder + `,"items":[{` + jsonLamp + `}]}]}}`,
		"renamed": `[{"orderId":"111-1","order_date":"2026-03-02T15:04:05Z","currency":"usd","asin":"B01","productName":"Lamp","quantity":"2","totalAmount":1.9e1}]`,
	} {
		if got := importJSON(t, text); got.Err != nil || len(got.Skips) > 0 || !slices.EqualFunc(got.Records, want.Records, func(a, b connectortest.Record) bool { return string(a.Data) == string(b.Data) }) {
			t.Errorf("%s: got %s, %v, %v", name, got.Records, got.Skips, got.Err)
		}
	}
}

func TestJSONThatIsNoItemIsNamed(t *testing.T) {
	result := importJSON(t, "[\n{"+jsonOrder+","+jsonLamp+"},\n\n{\"note\": 1}\n]")
	if len(result.Records) != 1 || result.Reasons() != "not_an_item" || !strings.Contains(result.Skips[0].Message, "line 4") {
		t.Errorf("got %d records and %v", len(result.Records), result.Skips)
	}
	connectortest.CheckFailure(t, importJSON(t, `[{"a":1}]`), "wrong_format", "ASIN")
	connectortest.CheckFailure(t, importJSON(t, "[{"+jsonOrder), "file_malformed", "cut short")
	connectortest.CheckFailure(t, importJSON(t, "[\n{"+jsonOrder+",}\n]"), "file_malformed", "line 2")
}

func FuzzJSON(f *testing.F) {
	f.Add(`{"o":[{` + jsonOrder + `,"items":[{` + jsonLamp + `,"x":[1]},7]}]}`)
	f.Fuzz(func(t *testing.T, text string) { connectortest.CheckOutcome(t, importJSON(t, text)) })
}
