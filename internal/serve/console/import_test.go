package console_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const takeoutFixture = "../../../testdata/fixtures/takeout.tgz"

func (v *visitor) drop(token, name string, content []byte) answer {
	v.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	_ = form.WriteField("_csrf", token) // a buffer takes every write
	_, _ = Got(form.CreateFormFile("file", name))(v.t).Write(content)
	_ = form.Close()
	return v.send(http.MethodPost, "/dashboard/import", form.FormDataContentType(), &body)
}

func (v *visitor) awaitImport(address string) (page answer) {
	v.t.Helper()
	testenv.Eventually(v.t, "the end of the import", func() bool {
		page = v.get(address)
		return strings.Contains(page.body, "The import has ended")
	})
	return page
}

func TestImportShowsWhatItFoundAndTakesWhatIsTicked(t *testing.T) {
	t.Parallel()
	s, takeout := newSite(t), Got(os.ReadFile(takeoutFixture))(t)
	v := s.member("member")
	equal(t, "the status without the token", v.drop("", "takeout.tgz", takeout).status, http.StatusForbidden)
	v.get("/dashboard/records")
	contains(t, v.drop(v.token, "<b>.txt", []byte("Buy milk.")).body, "Nothing was imported", "&lt;b&gt;.txt is plain text")
	contains(t, v.drop(v.token, "cut.tgz", takeout[:700]).body, "cut.tgz is damaged or cut short")

	plan := v.drop(v.token, "takeout.tgz", takeout)
	address := plan.url.Path
	contains(t, plan.body, "Gmail", "2 files in <bdi>Takeout/Calendar", "Takeout/Google Photos")
	equal(t, "the status for another session", s.owner().get(address).status, http.StatusNotFound)
	equal(t, "files that hold a subject in the clear", len(Got(testenv.SearchInClear(string(s.Home), "Boiler visit"))(t)), 0)
	v.post(address, "part", "0")
	contains(t, v.awaitImport(address).body, "3 records", "Family.ics (unticked)")

	again := v.drop(v.token, "takeout.tgz", takeout)
	twin := again.find(`<option value="(cin_\w+)" selected>Add to Gmail, as before`)
	v.post(again.url.Path, "part", "0", "into.0", twin)
	v.awaitImport(again.url.Path)
	conns := Got(s.api.Connections(t.Context(), api.ConnectionFilter{}))(t).Data
	if len(conns) != 1 || conns[0].ConnectionID != twin || conns[0].RecordCount != 3 {
		t.Errorf("got %+v", conns)
	}
}

func TestDroppingAFileOnThePageImportsIt(t *testing.T) {
	t.Parallel()
	b := signedInTab(t)
	b.load(chromedp.Evaluate[chromedp.Void](`{
		const files = new DataTransfer();
		files.items.add(new File(["Date,Payee\n2026-03-02,Grocer\n"], "statement.csv"));
		files.items.add(new File(["Buy milk."], "notes.txt"));
		document.body.dispatchEvent(new DragEvent("drop", { dataTransfer: files, bubbles: true, cancelable: true }));
	}`))
	b.view(phoneWidth, "light")
	contains(t, b.text("#parts"), "Table from statement.csv")
	b.inspect("import")
	b.follow("#go")
	b.waitFor("#outcomes", "1 record")
	b.inspect("imported")
}
