package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func TestBrowserRevokeKeepsTheRecords(t *testing.T) {
	b := signedInTab(t)
	contains(t, b.text("#connections"), "No connections yet", "pdppctl import")
	id := b.addMail("Old mail", sampleMail)
	b.open("/dashboard/records")
	contains(t, b.text("#"+id), "Old mail", "Active", "3", "just now")
	b.follow("#" + id + " a")
	contains(t, b.text("#revoke"), "Only future collection stops", "Records, grants and audit history are kept", "3 records")

	equal(t, "disabled buttons before the tick", b.count("#revoke button:disabled"), 1)
	b.click("[name=confirm_revoke]")
	b.follow("#revoke button")
	equal(t, "the banner", b.banner(), "revoked")
	equal(t, "the badge", b.text("#status"), "Revoked")
	equal(t, "the status", b.connection(id).Status, api.StatusRevoked)
	equal(t, "run buttons", b.count("#run"), 0)
	contains(t, b.text("#records"), "Your receipt", "The spare key")
	contains(t, b.text("#history"), "Revoke")
	b.load(chromedp.Reload())
	equal(t, "the banner after a reload", b.banner(), "")
	b.follow("#records tbody tr:nth-child(2) a")
	contains(t, b.text("main"), "It is under the blue flowerpot.")

	b.open("/dashboard/records")
	contains(t, b.text("#"+id), "Revoked")
	b.follow("#" + id + " a")
	b.follow("#reactivate")
	equal(t, "the badge", b.text("#status"), "Active")
}

func TestBrowserDeleteTakesTheTypedID(t *testing.T) {
	b := signedInTab(t)
	id, sibling := b.addMail("Old mail", sampleMail), b.addMail("Other mail", message(1, "a@mail.example", "Stays", "Untouched."))
	b.open(records(id))
	contains(t, b.text("#delete"), "3 records", "Unlike revoke", "Refused during a run, and for a default account")
	if len(b.Find("flowerpot")) == 0 {
		t.Fatal("the records are not on disk to begin with")
	}

	for _, step := range []struct {
		keys     string
		disabled int
	}{{id[:len(id)-1], 1}, {id[len(id)-1:], 0}, {"x", 1}, {kb.Backspace, 0}} {
		b.fill("#confirm_delete", step.keys)
		equal(t, "disabled buttons after typing "+step.keys, b.count("#delete .destructive:disabled"), step.disabled)
	}
	b.follow("#delete .destructive")
	equal(t, "the page", b.path(), "/dashboard/records")
	contains(t, b.text(".banner"), "Connection deleted", "deleted_record_count: 3")
	equal(t, "rows of the deleted connection", b.count("#"+id), 0)
	equal(t, "rows of its sibling", b.count("#"+sibling), 1)
	equal(t, "the status of its page", b.open(records(id)), http.StatusNotFound)
	equal(t, "files that hold its records", len(b.Find("flowerpot")), 0)
	b.open("/dashboard/audit?connection_id=" + id)
	contains(t, b.text("tbody tr"), "Delete", "3 records erased", "Old mail")
}

func TestBrowserRefusesInPlace(t *testing.T) {
	b := signedInTab(t)
	refused := func(status int, path, code string) {
		t.Helper()
		equal(t, "the status", status, http.StatusOK)
		equal(t, "the page", b.path(), path)
		equal(t, "the banner", b.banner(), code)
		equal(t, "whether the banner is in view", eval[bool](b,
			`(box => box.top >= 0 && box.bottom <= innerHeight)(document.querySelector(".banner").getBoundingClientRect())`), true)
	}

	running := b.addAsker()
	b.open(records(running))
	b.follow("#run")
	b.waitFor("#runs", "Waiting for your answer")
	refused(b.typeAndDelete(running), records(running), "connection_run_active")
	b.follow("#cancel")
	contains(t, b.text("#runs"), "Cancelled")

	implicit := b.addDefaultAccount(oneNote)
	b.open(records(implicit))
	refused(b.typeAndDelete(implicit), records(implicit), "default_account_delete_unsupported")
	contains(t, b.text("#records"), "Water the plants")
	b.follow("#adopt")
	b.typeAndDelete(implicit)
	contains(t, b.text(".banner"), "deleted_record_count: 1")

	// The page goes stale while someone else revokes, and then deletes.
	b.open(records(running))
	Got(b.api.RevokeConnection(t.Context(), running, api.RevokeOptions{}))(t)
	b.click("[name=confirm_revoke]")
	refused(b.follow("#revoke button"), records(running), "connector_instance_inactive")
	Got(b.api.DeleteConnection(t.Context(), running, api.DeleteOptions{}))(t)
	refused(b.typeAndDelete(running), "/dashboard/records", "connector_instance_not_found")
}

func TestBrowserShowsMarkupAsText(t *testing.T) {
	const markup = `"></title></bdi><img src=x id=planted><script>document.title="ran"</script><b>{{.}}&amp;</b>`
	b := signedInTab(t)
	id := b.addMail(markup, message(1, "a@mail.example", markup, markup))
	inert := func() {
		t.Helper()
		contains(t, b.text("main"), markup)
		equal(t, "planted elements", b.count("#planted, body script, main b"), 0)
	}
	_, flow := b.askForToken(markup)
	for _, path := range []string{
		"/dashboard/records", "/dashboard/audit", "/dashboard/jobs/new?scope=project:default", "/device?user_code=" + flow.UserCode, records(id),
	} {
		b.open(path)
		inert()
	}
	equal(t, "the title", eval[string](b, "document.title"), markup+" · pdpp")
	equal(t, "the name to edit", eval[string](b, "document.querySelector('#rename [type=text]').value"), markup)
	contains(t, b.text("#records"), markup)
	b.follow("#records tbody a")
	inert()
	contains(t, b.text(".letter"), markup)
	b.click("#fields summary")
	contains(t, eval[string](b, `[...document.querySelectorAll("dt")].find(dt => dt.innerText.startsWith("body")).nextSibling.innerText`), markup)
	b.open("/dashboard/search?q=planted")
	inert()
}

func TestBrowserWorksByKeyboardWithoutScripts(t *testing.T) {
	b := newTab(t)
	id := b.addMail("Old mail", sampleMail)
	b.allowScripts(false)
	press := func(keys string) { b.do(chromedp.KeyEvent(keys)) }
	tabTo := func(selector string) {
		t.Helper()
		for range 40 {
			if b.count(selector+":focus") == 1 {
				return
			}
			press(kb.Tab)
		}
		t.Fatalf("the Tab key never reaches %s", selector)
	}

	b.open(b.link())
	tabTo("main button")
	b.load(chromedp.KeyEvent(kb.Enter))
	tabTo("#" + id + " a")
	b.load(chromedp.KeyEvent(kb.Enter))
	equal(t, "buttons that a script disabled", b.count("button:disabled"), 0)
	tabTo("[name=confirm_revoke]")
	press(" " + kb.Tab)
	b.load(chromedp.KeyEvent(kb.Enter))
	equal(t, "the badge", b.text("#status"), "Revoked")

	tabTo("#confirm_delete")
	press(id[:6] + kb.Enter)
	equal(t, "forms that the browser holds back", b.count("#delete > form:invalid"), 1)
	press(id[6:])
	b.load(chromedp.KeyEvent(kb.Enter))
	contains(t, b.text(".banner"), "deleted_record_count: 3")
	equal(t, "deletes that reached the daemon", len(b.events(api.AuditFilter{Type: "delete"})), 1)
}

func TestBrowserFollowsARun(t *testing.T) {
	b := signedInTab(t)
	id := b.addAsker()
	Got(b.api.Ingest(t.Context(), api.IngestTarget{ConnectionID: id}, "orders", strings.NewReader(`{"key":"0","data":{"id":"0","item":"Teapot"}}`)))(t)
	b.open(records(id))
	b.follow("#run")
	b.do(chromedp.Poll[chromedp.Void](`performance.getEntriesByType("resource").some(entry => entry.initiatorType == "fetch")`))
	b.waitFor("#runs", "Waiting for your answer")
	b.fill("#confirm_delete", "half typed")
	Got(b.api.AnswerRun(t.Context(), b.connection(id).ActiveRunID, api.Answer{Values: map[string]string{"code": "424242"}}))(t)
	b.waitFor("#runs", "Succeeded")
	contains(t, b.text("#records"), "Kettle")
	contains(t, b.text("#delete"), "2 records")
	equal(t, "what was being typed", eval[string](b, "document.querySelector('#confirm_delete').value"), "half typed")

	equal(t, "reads for the table and the charts, at two page loads and the run's end", len(b.events(api.AuditFilter{Type: "disclosure.served"})), 2*3)
	lacks(t, b.text("#history"), "Query records")

	b.open("/dashboard/runs/" + b.start(id))
	b.waitFor("#question", "Enter the code")
	b.fill("[name='input.code']", "424242")
	b.follow("#question button")
	b.waitFor("#identity", "Succeeded")
}

func TestBrowserUploadIsErasedWithItsConnection(t *testing.T) {
	b := signedInTab(t)
	b.follow("#connectors a[href$='/mbox']")
	b.fill("[name=display_name]", "Uploaded")
	files := []string{b.file("inbox.mbox", sampleMail), b.file("sent.mbox", message(9, "owner@home.example", "Thanks", "Found it."))}
	b.do(chromedp.SetUploadFiles(chromedp.CSS("[type=file]"), files))
	b.follow("main .primary")
	b.waitFor("#runs", "Succeeded")
	contains(t, b.text("#identity"), "Uploaded", "4 records")
	if len(b.Find("sent.mbox")) == 0 {
		t.Fatal("the upload is not in the home")
	}
	b.typeAndDelete(b.text("#identity .id"))
	equal(t, "traces of the upload", len(b.Find("flowerpot"))+len(b.Find("sent.mbox")), 0)

	b.open("/connect/manual-upload/mbox")
	b.fill("[name='input.path']", files[0])
	b.follow("main .primary")
	b.waitFor("#identity", "3 records")
}

func TestBrowserMemberSignsInAndApprovesAnAgent(t *testing.T) {
	b := newTab(t)
	b.addMember("admin@org.example", "admin")
	project := Got(b.api.CreateProject(t.Context(), api.NewProject{Name: "work"}))(t)
	clientID, flow := b.askForToken("Tidy-up agent")

	b.open("/device?user_code=" + flow.UserCode)
	b.fill("[name=email]", "admin@org.example")
	b.fill("[name=password]", "not the password")
	equal(t, "the status of a wrong password", b.follow("main button"), http.StatusUnauthorized)
	b.fill("[name=password]", password)
	b.follow("main button")
	contains(t, b.text("main"), flow.UserCode, "Tidy-up agent")
	b.choose("[name=project_id]", project.ProjectID)
	b.choose("[name=expires_in]", "3600")
	b.follow("[value=approve]")
	equal(t, "the banner", b.banner(), "approved")
	token := Got(b.api.AwaitToken(t.Context(), clientID, flow))(t)
	equal(t, "the token's project", token.ProjectID, project.ProjectID)
	equal(t, "whether it lasts an hour at most", token.ExpiresInSeconds <= 3600, true)

	b.follow(".who button")
	b.open("/dashboard/audit")
	equal(t, "the page after signing out", b.path(), "/owner/login")
	equal(t, "sign-outs in the audit log", len(b.events(api.AuditFilter{Type: "session.closed"})), 1)
}
