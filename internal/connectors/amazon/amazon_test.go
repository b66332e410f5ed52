package amazon

import (
	"archive/zip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv/connectortest"
)

const (
	historyName = "Retail.OrderHistory.1/Retail.OrderHistory.1.csv"
	header      = `"Website","Order ID","Order Date","Purchase Order Number","Currency","Total Discounts","Total Owed","ASIN","Quantity","Order Status","Ship Date","Product Name","Gift Message"` + "\r\n"
	lamp        = `"Amazon.com","111-1","2024-03-04T18:22:10.799Z","Not Applicable","USD","'-0.68'","1,212.30","B01","1","Authorized","Not Available","Lamp, 12""","Enjoy"` + "\r\n"
	tape        = `"Amazon.com","111-2","2024-03-14T08:00:00Z","Not Applicable","USD","0","4.99","B02","2","Closed","2024-03-15T01:00:00Z","Tape","Not Available"` + "\r\n"
	history     = "\ufeff" + header + lamp + tape + tape
)

func importPath(t testing.TB, path string) connectortest.Result {
	return connectortest.Run(t, Collect, connectortest.Settings{"path": path}, nil)
}

func importText(t testing.TB, text string) connectortest.Result {
	return importPath(t, connectortest.File(t, "download", text))
}

// zipped stores pairs of name and content uncompressed.
func zipped(t testing.TB, pairs ...string) string {
	t.Helper()
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for pair := range slices.Chunk(pairs, 2) {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: pair[0]})
		if err == nil {
			_, err = io.WriteString(member, pair[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func declared(t *testing.T, header zip.FileHeader) string {
	t.Helper()
	var out strings.Builder
	archive := zip.NewWriter(&out)
	_, err := archive.CreateRaw(&header)
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestItems(t *testing.T) {
	result := importText(t, history)
	connectortest.CheckManifest(t, Manifest, result)
	connectortest.CheckOutcome(t, result)
	const want = `{"id":"acaa5a0ec6eb2e66c7fe4122-1","order_id":"111-1","order_date":"2024-03-04T18:22:10Z","asin":"B01","product_name":"Lamp, 12\"",` +
		`"quantity":1,"currency":"USD","total_owed":"1212.30","total_discounts":"-0.68","order_status":"Authorized","website":"Amazon.com","other":{"Gift Message":"Enjoy"}}`
	if got := string(result.Records[0].Data); got != want || len(result.Records) != 3 || len(result.Skips) > 0 {
		t.Errorf("got %d records, skips %v, first %s", len(result.Records), result.Skips, got)
	}
}

func TestEveryPackagingGivesTheSameRecords(t *testing.T) {
	want := importText(t, history).Records
	renamed := strings.NewReplacer("Total Owed", "Total Amount", "Quantity", "Original Quantity").Replace(history)
	for name, result := range map[string]connectortest.Result{
		"zip":          importText(t, zipped(t, "Retail.CartItems.1/Retail.CartItems.1.csv", "a,b\n1,2\n", historyName, history, "__MACOSX/._Retail.OrderHistory.1.csv", "x")),
		"newer layout": importText(t, zipped(t, "Your Amazon Orders/Order History.csv", renamed)),
		"unpacked":     importPath(t, connectortest.Folder(t, map[string]string{historyName: history, "Digital Items.csv": "a,b\n1,2\n"})),
		"both":         importPath(t, connectortest.Folder(t, map[string]string{historyName: history, "Your Orders.zip": zipped(t, historyName, history)})),
		"semicolons":   importText(t, strings.NewReplacer(`","`, `";"`, "1,212.30", "1.212,30", "Order ID", "ORDER_ID").Replace(history)),
	} {
		if diff := cmp.Diff(want, result.Records); diff != "" {
			t.Errorf("%s: %v\n%s", name, result.Err, diff)
		}
	}
}

func TestLaterExportUpdatesAnItem(t *testing.T) {
	later := strings.Replace(history, "Authorized", "Closed", 1)
	result := importPath(t, connectortest.Folder(t, map[string]string{"2024/" + historyName: history, "2025/" + historyName: later}))
	if !slices.Equal(result.Keys(), importText(t, history).Keys()) || !strings.Contains(string(result.Records[0].Data), "Closed") {
		t.Errorf("got %s", result.Records)
	}
}

func TestUnreadableCellsAreKept(t *testing.T) {
	result := importText(t, header+strings.NewReplacer("4.99", "about 5", "01:00:00Z", "01:00:00Z and 2024-03-16T01:00:00Z").Replace(tape)+"Total,,,,,,5,,,,,,\r\n"+lamp)
	got := connectortest.Data[struct {
		TotalOwed string `json:"total_owed"`
		ShipDate  string `json:"ship_date"`
		Other     map[string]string
	}](t, result, stream)[0]
	if got.TotalOwed != "" || got.Other["Total Owed"] != "about 5" || got.ShipDate != "2024-03-15T01:00:00Z" ||
		!strings.Contains(got.Other["Ship Date"], "03-16") || result.Reasons() != "unreadable_cell not_an_item" {
		t.Errorf("got %+v with skips %v", got, result.Skips)
	}
}

func TestACancelledOrderHasNoTotal(t *testing.T) {
	result := importText(t, header+strings.Replace(tape, "Closed", "Cancelled", 1))
	got := connectortest.Data[item](t, result, stream)[0]
	if got.TotalOwed != "" || got.Other.Get("Cancelled total") != "4.99" || result.Reasons() != "cancelled_order" {
		t.Errorf("got %+v with %v", got, result.Skips)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	whole := zipped(t, historyName, history)
	for _, c := range []struct{ text, code, mention string }{
		{header, "no_records", "no rows"},
		{"Date,Amount\n2024-01-01,5\n", "wrong_format", "Order ID"},
		{header + strings.Replace(tape, "2024-03-14T08:00:00Z", "03/04/2024", 1), "ambiguous_date", "line 2"},
		{zipped(t, "Alexa/Voice.csv", "a,b\n1,2\n"), "wrong_format", "Your Orders"},
		{zipped(t, "[Content_Types].xml", "<a/>"), "wrong_format", "save it as CSV"},
		{whole[:len(whole)/2], "file_malformed", "download it again"},
		{strings.Replace(whole, "Lamp", "Lump", 1), "file_malformed", "checksum"},
		{declared(t, zip.FileHeader{Name: historyName, UncompressedSize64: 1 << 30}), "input_too_large", "400 times"},
		{declared(t, zip.FileHeader{Name: historyName, Flags: 1}), "file_unreadable", "password"},
	} {
		connectortest.CheckFailure(t, importText(t, c.text), c.code, c.mention)
	}
}

func FuzzCollect(f *testing.F) {
	f.Add(history)
	f.Add(zipped(f, historyName, history))
	f.Fuzz(func(t *testing.T, text string) { connectortest.CheckOutcome(t, importText(t, text)) })
}
