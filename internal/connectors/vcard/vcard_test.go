package vcard

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/testenv/connectortest"
	"pdpp/pkg/connector"
)

func importText(t testing.TB, text string) connectortest.Result {
	return connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.File(t, "a.vcf", text)}, nil)
}

func card(version string, lines ...string) string {
	return "BEGIN:VCARD\r\nVERSION:" + version + "\r\n" + strings.Join(lines, "\r\n") + "\r\nEND:VCARD\r\n"
}

func contacts(t *testing.T, r connectortest.Result) []contact {
	t.Helper()
	return connectortest.Data[contact](t, r, stream)
}

func TestEveryField(t *testing.T) {
	result := importText(t, card("4.0", "UID:u1", `FN:Desk\, Front`, `N:Desk;Front;A\;B;The;II`, "NICKNAME:Lobby,Hall",
		"EMAIL;TYPE=work:desk@hotel.example", "EMAIL;PREF=1:night@hotel.example", `item1.TEL;VALUE=uri;TYPE="voice,cell":tel:+1-555-0100`,
		"item1.X-ABLabel:_$!<Main>!$_", `ADR;TYPE=home:;;1 Main St\nRear;Town;;123;`, `URL:https\://hotel.example`, "ORG:Hotel;Guests;Day",
		"TITLE:Reception", "BDAY:--0229", "NOTE:a", "NOTE:b", "CATEGORIES:x,y", "PHOTO:https://hotel.example/p.jpg", "REV:20240101T120000+0100",
		"item2.X-ABDATE:2020-01-01", "item2.X-ABLabel:Opening"))
	connectortest.CheckManifest(t, Manifest, result)
	want := []contact{{
		ID: result.Keys()[0], UID: "u1", FullName: "Desk, Front", Name: name{"The", "Front", "A;B", "Desk", "II"}, Nicknames: []string{"Lobby", "Hall"},
		Email: "night@hotel.example", Phone: "+1-555-0100",
		Emails:    []detail{{"desk@hotel.example", usage{Types: []string{"work"}}}, {"night@hotel.example", usage{Preferred: true}}},
		Phones:    []detail{{"+1-555-0100", usage{Types: []string{"voice", "cell"}, Label: "Main"}}},
		Addresses: []address{{Street: "1 Main St\nRear", City: "Town", PostalCode: "123", usage: usage{Types: []string{"home"}}}},
		URLs:      []detail{{Value: "https://hotel.example"}}, Organization: "Hotel", Department: "Guests, Day", Title: "Reception",
		Birthday: "--02-29", Note: "a\nb", Categories: []string{"x", "y"}, Photo: &photo{URL: "https://hotel.example/p.jpg"},
		UpdatedAt: "2024-01-01T11:00:00Z", Other: []contentline.Other{{Name: "x-abdate", Value: "2020-01-01", Label: "Opening"}},
	}}
	if diff := cmp.Diff(want, contacts(t, result), cmp.AllowUnexported(detail{}, address{})); diff != "" || len(result.Skips) > 0 {
		t.Errorf("skips %v\n%s", result.Skips, diff)
	}
}

func TestNamesDecode(t *testing.T) {
	const quoted = "FN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:"
	for name, c := range map[string]struct{ line, want, reasons string }{
		"wrapped in a character": {line: quoted + "=D0=A2=D0=B0=D0=\r\n=BA=D1=81=D0=B8", want: "Такси"},
		"space after the break":  {line: quoted + "Ta= \r\nxi", want: "Taxi"},
		"break before a blank":   {line: quoted + "Taxi=\r\n\r\nTEL:1", want: "Taxi"},
		"break before END":       {line: quoted + "Taxi=", want: "Taxi"},
		"colon after the break":  {line: quoted + "Taxi=\r\nTEL:1", want: "TaxiTEL:1"},
		"folded in a character":  {line: "FN:Caf\xc3\r\n \xa9", want: "Café"},
		"bare parameter":         {line: "FN;QUOTED-PRINTABLE;CHARSET=windows-1251:=D2=E0=EA=F1=E8", want: "Такси"},
		"raw with a charset":     {line: "FN;CHARSET=Shift_JIS:\x83\x5c\x83\x74\x83\x67", want: "ソフト"},
		"saved again as UTF-8":   {line: "FN;CHARSET=windows-1252:Café", want: "Café"},
		"quoted, no charset":     {line: "FN;ENCODING=QUOTED-PRINTABLE:Caf=E9", want: "Café", reasons: "encoding_assumed"},
		"raw, no charset":        {line: "FN:Caf\xe9", want: "Café", reasons: "encoding_assumed"},
		"not in its charset":     {line: quoted + "A=80", want: "A\ufffd", reasons: "undecodable_text"},
		"backslash in 2.1":       {line: `FN:HQ\north`, want: `HQ\north`},
		"encoded semicolon":      {line: "N;ENCODING=QUOTED-PRINTABLE:A=3BB;C", want: "C A;B"},
		"only a company":         {line: "N:;;;;\r\nORG:Taxi", want: "Taxi"},
		"after bare base64":      {line: "KEY;BASE64:QUJD\r\nREVG\r\n\r\nFN:Taxi", want: "Taxi", reasons: "binary_value"},
		"with an agent":          {line: "AGENT:\r\n" + card("2.1", "FN:Driver") + "FN:Taxi", want: "Taxi", reasons: "nested_card"},
	} {
		result := importText(t, card("2.1", c.line))
		if got := contacts(t, result); len(got) != 1 || got[0].FullName != c.want || result.Reasons() != c.reasons {
			t.Errorf("%s: got %+v with skips %v, want %q", name, got, result.Skips, c.want)
		}
	}
}

func TestCardsWithoutUIDKeepTheirKeys(t *testing.T) {
	taxi := card("3.0", "FN:Ta\r\n xi", "TEL:1")
	clean := taxi + taxi + card("3.0", "FN:Taxi", "TEL:2")
	want := importText(t, clean)
	connectortest.CheckOutcome(t, want)
	for _, ending := range []string{"\r\n", "\n", "\r", "\r\r\n", "\n\n", "  \r\n"} {
		got := importText(t, "\ufeff"+strings.ReplaceAll(clean, "\r\n", ending))
		if diff := cmp.Diff(want.Records, got.Records); diff != "" || len(got.Records) != 3 {
			t.Errorf("lines ending %q:\n%s", ending, diff)
		}
	}
}

func TestEditedCardKeepsItsKey(t *testing.T) {
	before, after := importText(t, card("3.0", "UID:u", "FN:Taxi")).Keys(), importText(t, card("3.0", "UID:u", "FN:Cab")).Keys()
	if len(before) != 1 || !slices.Equal(before, after) {
		t.Errorf("keys went from %q to %q", before, after)
	}
}

func TestPhotoBecomesABlob(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		content, _ := io.ReadAll(r.Body)
		if strings.HasSuffix(r.URL.Path, "/batch") {
			_, _ = io.WriteString(w, `{"data":[{},{},{}]}`) // the originals
			return
		}
		_ = json.NewEncoder(w).Encode(connector.BlobRef{BlobID: string(content), MIMEType: r.URL.Query().Get("mime_type")})
	}))
	defer server.Close()
	text := card("3.0", "PHOTO;ENCODING=b:R0lG\r\n ODlhIQ==") + card("4.0", "PHOTO:data:image/png;base64,R0lGODlhIQ==") + card("3.0", "PHOTO;ENCODING=b:?")
	result := connectortest.Run(t, Collect, connectortest.Settings{
		"path": connectortest.File(t, "a.vcf", text), "PDPP_RS_URL": server.URL, "PDPP_OWNER_TOKEN": "token",
	}, nil)
	var got []*photo
	for _, c := range contacts(t, result) {
		got = append(got, c.Photo)
	}
	stored := &photo{BlobRef: &connector.BlobRef{BlobID: "GIF89a!", MIMEType: "image/gif"}}
	if diff := cmp.Diff([]*photo{stored, stored, nil}, got); diff != "" || result.Reasons() != "photo_not_stored" {
		t.Errorf("skips %v\n%s", result.Skips, diff)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	for _, c := range []struct{ text, code, mention string }{
		{"\r\n", "file_empty", "empty"},
		{"Name,Phone\nTaxi,1\n", "wrong_format", "csv connector"},
		{"BEGIN:VCALENDAR\nEND:VCALENDAR\n", "wrong_format", "ical connector"},
		{"BEGIN:VCARD\nFN:Ta", "file_malformed", "cut short"},
		{"BEGIN:VCARD\n" + strings.Repeat("AGENT:\nBEGIN:VCARD\n", 20), "file_malformed", "deep"},
		{card("2.1", "FN:a\x81b\x8d \xb3\xdb\x90x \x9d\x98\xfe"), "unknown_encoding", "--set encoding"},
		{card("3.0", strings.Repeat("A:\n", 300_000)), "input_too_large", "line 1"},
	} {
		connectortest.CheckFailure(t, importText(t, c.text), c.code, c.mention)
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string]struct {
		cards int
		last  string
	}{
		"John_Doe_ANDROID": {6, "ÑÑÑÑ"}, "John_Doe_BLACK_BERRY": {1, "John Doe"}, "John_Doe_EVOLUTION": {1, "Mr. John Richter, James Doe Sr."},
		"John_Doe_GMAIL": {1, "Mr. John Richter, James Doe Sr."}, "John_Doe_IPHONE": {1, "Mr. John Richter James Doe Sr."},
		"John_Doe_LOTUS_NOTES": {1, "Mr. Doe John I Johny"}, "John_Doe_MAC_ADDRESS_BOOK": {1, "Mr. John Richter,James Doe Sr."},
		"John_Doe_MS_OUTLOOK": {1, "Mr. John Richter James Doe Sr."}, "gmail-list": {3, "Doug White"}, "outlook-2003": {1, "John Doe III"},
		"outlook-2007": {1, "Mr. Michael Angstadt Jr."}, "thunderbird-MoreFunctionsForAddressBook-extension": {1, "John Doe"},
	} {
		result := connectortest.Run(t, Collect, connectortest.Settings{"path": connectortest.Samples(t, "vcard", name+".vcf")}, nil)
		connectortest.CheckManifest(t, Manifest, result)
		got := contacts(t, result)
		if len(got) != want.cards || got[len(got)-1].FullName != want.last || strings.Contains(result.Reasons(), "unreadable_line") {
			t.Errorf("%s: got %d cards ending %q, skips %v", name, len(got), got[len(got)-1].FullName, result.Skips)
		}
	}
}

func FuzzCollect(f *testing.F) {
	f.Add(card("2.1", "UID:u", "N;CHARSET=koi8-r;QUOTED-PRINTABLE:=D0=\r\n=3B;\\;", `a.TEL;TYPE="x;y":1`, "PHOTO;BASE64:\r\n QQ==", "AGENT:"))
	f.Fuzz(func(t *testing.T, text string) { connectortest.CheckOutcome(t, importText(t, text)) })
}
