package console_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/dustin/go-humanize"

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

// drag is one step of a drag from the desktop, over a corner of the page.
func (b *tab) drag(step input.DispatchDragEventType, paths ...string) {
	b.t.Helper()
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	Got(chromedp.Call(b.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 5, Y: 200, Data: data}))(b.t)
}

func (b *tab) dropFiles(paths ...string) {
	b.t.Helper()
	b.drag("dragEnter", paths...)
	b.drag("dragOver", paths...)
	b.waitFor(".dropzone.over", "Drop")
	b.drag("drop", paths...)
}

func TestDroppingAFileOnThePageImportsIt(t *testing.T) {
	t.Parallel()
	b := signedInTab(t)
	b.dropFiles(t.TempDir())
	contains(t, eval[string](b, `document.getElementById("dropped").validationMessage`), "Zip the folder first")
	b.dropFiles(b.file("statement.csv", "Date,Payee\n2026-03-02,Grocer\n"), b.file("notes.txt", "Buy milk."))
	b.waitFor("#parts", "statement.csv")
	b.view(phoneWidth, "light")
	contains(t, b.text("#parts"), "Table from statement.csv")
	b.inspect("import")
	b.follow("#go")
	b.waitFor("#outcomes", "1 record")
	b.inspect("imported")

	id := b.connections()[0].ConnectionID
	b.open(records(id))
	b.dropFiles(b.file("april.csv", "Date,Payee\n2026-03-02,Grocer\n2026-04-02,Tailor\n"))
	b.waitFor("#parts", "april.csv")
	b.follow("#go")
	b.waitFor("#outcomes", "1 new")
	equal(t, "the records after a drop on the connection's page", b.connection(id).RecordCount, 2)
}

const (
	marchQIF     = "!Type:Bank\nD03/25/2026\nT-5.00\nPBaker\n^\n"
	ambiguousQIF = "!Type:Bank\nD03/04/2026\nT-7.00\nPGrocer\n^\n"
)

func (s *site) connections() []api.Connection {
	return Got(s.api.Connections(s.t.Context(), api.ConnectionFilter{}))(s.t).Data
}

func TestAFailedImportLeavesNoConnectionAndAsksForTheSetting(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	v.get("/dashboard/records")
	address := v.drop(v.token, "amb.qif", []byte(ambiguousQIF)).url.Path
	v.post(address, "part", "0")
	failed := v.awaitImport(address)
	contains(t, failed.body, "<bdi>amb.qif", "no connection was added", `name="input.date_order"`)
	equal(t, "mentions of a flag", strings.Count(failed.body, "--set"), 0)
	equal(t, "the connections", len(s.connections()), 0)

	v.post(address, "retry", "0", "input.date_order", "dmy")
	contains(t, v.awaitImport(address).body, "1 read, 0 repeats, 1 new")
	contains(t, v.get("/dashboard/records/"+s.connections()[0].ConnectionID).body, "amb.qif (uploaded)")

	contains(t, v.upload("/connect/manual-upload/bank", 0, "amb.qif", ambiguousQIF).body, "No connection was added", "Date order")
	equal(t, "the connections after the connector's own form", len(s.connections()), 1)
}

func TestAFailedAdditionLeavesTheSourceAsItWas(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	path := s.file("march.qif", marchQIF)
	id := Got(s.api.AddConnection(t.Context(), api.NewConnection{ConnectorID: "bank", Settings: map[string]string{"path": path}}))(t).ConnectionID
	v := s.member("member") // who may not name that path
	contains(t, v.get("/dashboard/records/"+id).body, `name="into" value="`+id)
	address := v.drop(v.token, "amb.qif", []byte(ambiguousQIF)).url.Path
	v.post(address, "part", "0", "into.0", id)
	contains(t, v.awaitImport(address).body, "reads what it did before")
	equal(t, "the path", Got(s.api.Connection(t.Context(), id))(t).Settings["path"], path)
	equal(t, "the source's copy", Got(s.api.DeletePreview(t.Context(), id))(t).SourceCopy, api.SourceCopyPresent)
	contains(t, v.get("/dashboard/records/"+id).body, `cause">amb.qif`)
}

func TestDropsAreToldApartAndNoneIsUndone(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	v.get("/dashboard/records")
	first := v.drop(v.token, "statement.csv", []byte("Date,Payee\n2026-03-02,Grocer\n")).url.Path
	v.drop(v.token, "march.qif", []byte(marchQIF))
	refused := v.post(first, "into.0", "")
	contains(t, refused.body, "Tick at least one part", `name="part" value="0">`)
	v.post(first, "part", "0")
	v.awaitImport(first)

	other := v.drop(v.token, "statement.csv", []byte("Date,Payee\n2026-03-02,Tailor\n"))
	equal(t, "preselected connections", strings.Count(other.body, " selected"), 0)
	contains(t, v.drop(v.token, "copy.csv", []byte("Date,Payee\n2026-03-02,Grocer\n")).body, "as before")
}

func TestANewerTakeoutIsOfferedAsAnUpdate(t *testing.T) {
	t.Parallel()
	v := newSite(t).owner()
	v.get("/dashboard/records")
	older := v.drop(v.token, "takeout-20260301T101500Z-001.tgz", Got(os.ReadFile(takeoutFixture))(t)).url.Path
	v.post(older, "part", "0")
	v.awaitImport(older)
	newer := v.drop(v.token, "takeout-20260401T101500Z-002.zip", Got(os.ReadFile("../../../testdata/fixtures/takeout.zip"))(t))
	contains(t, newer.body, "selected>Update Gmail", "missing: takeout-20260401T101500Z-001.zip")
}

func TestARestoredExportHasNothingToRun(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := Got(s.api.AddConnection(t.Context(), api.NewConnection{ConnectorID: "mbox", WithoutSource: true}))(t).ConnectionID
	shown := s.owner().get("/dashboard/records/" + id).body
	contains(t, shown, "may be the last copy")
	equal(t, "buttons to run it", strings.Count(shown, "Run now"), 0)
}

func TestTwoPartsMayGoIntoOneConnection(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	id := s.collected(v.upload("/connect/manual-upload/csv", 0, "march.csv", "Date,Payee,Amount\n2026-03-02,Grocer,-4.10\n")).ConnectionID
	var archive bytes.Buffer
	files := zip.NewWriter(&archive)
	Got(Got(files.Create("april.csv"))(t).Write([]byte("Date,Payee,Amount\n2026-04-02,Grocer,-5.10\n")))(t)
	Got(Got(files.Create("march.qif"))(t).Write([]byte(marchQIF)))(t)
	Check(files.Close())
	address := v.drop(v.token, "both.zip", archive.Bytes()).url.Path
	v.post(address, "part", "0", "into.0", id, "part", "1", "into.1", id)
	contains(t, v.awaitImport(address).body, "2 read, 0 repeats, 2 new")
}

// beginLongImport returns once some of a mailbox is stored, and seconds of work are left.
func (s *site) beginLongImport(v *visitor) (address, id string, messages int64) {
	s.t.Helper()
	testenv.Costly(s.t)
	messages = 100_000
	var mbox bytes.Buffer
	for n := range messages {
		fmt.Fprintf(&mbox, "From a@example.org Mon Jan  1 10:00:00 2024\nFrom: a@example.org\nSubject: Note %d\n\nHello.\n\n", n)
	}
	v.get("/dashboard/records")
	address = v.drop(v.token, "notes.mbox", mbox.Bytes()).url.Path
	v.post(address, "part", "0")
	testenv.Eventually(s.t, "the first records", func() bool {
		conns := s.connections()
		return len(conns) == 1 && conns[0].RecordCount > 0
	})
	return address, s.connections()[0].ConnectionID, messages
}

func TestACancelledImportSaysWhatWasStored(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	address, id, _ := s.beginLongImport(v)
	v.post(address, "stop", "1")
	ended := v.awaitImport(address).body
	conn := s.connection(id)
	contains(t, ended, "Cancelled", "kept, with the "+humanize.Comma(conn.RecordCount)+" records stored")
	lacks(t, ended, "Failed")
	run := Got(s.api.Run(t.Context(), conn.LastRun.RunID))(t)
	equal(t, "the run's status", run.Status, api.RunCancelled)
	equal(t, "the records that the run collected", run.RecordsEmitted, conn.RecordCount)
}

func TestAnImportThatTheDaemonsDeathEndedCanBeFinished(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	address, id, messages := s.beginLongImport(s.owner())
	s.Kill()
	s.Restart()
	s.api = s.Client()
	v := s.owner()
	contains(t, v.get(address).body, "The daemon stopped during the import", "Run now")
	v.post(records(id) + "/run")
	testenv.Eventually(t, "the end of the run", func() bool { return s.connection(id).ActiveRunID == "" })
	equal(t, "the records", s.connection(id).RecordCount, messages)
}
