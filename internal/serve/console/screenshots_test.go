package console_test

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

var (
	screenshots = flag.String("screenshots", "", "save a picture of every page, in light, in dark and at phone width, in this `folder`")
	readmeImage = flag.String("readme-image", "", "save the README's picture of the console in this `file`")
)

const (
	desktopWidth = 1120
	phoneWidth   = 360
)

func (b *tab) view(width int64, scheme string) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, 640))
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
	Got(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media))(b.t)
}

func (b *tab) photograph(path string) {
	b.t.Helper()
	if err := os.WriteFile(path, Got(run(b, chromedp.FullScreenshot(100)))(b.t), 0o644); err != nil {
		b.t.Fatal(err)
	}
}

// inspect checks that the page fits a phone and names its controls, and takes its pictures if asked to.
func (b *tab) inspect(name string) {
	b.t.Helper()
	if *screenshots != "" {
		for look, view := range map[string]struct {
			width  int64
			scheme string
		}{"light": {desktopWidth, "light"}, "dark": {desktopWidth, "dark"}, "phone": {phoneWidth, "light"}} {
			b.view(view.width, view.scheme)
			b.photograph(filepath.Join(*screenshots, name+"-"+look+".png"))
		}
		b.view(phoneWidth, "light")
	}
	equal(b.t, "the width of "+name, eval[int](b, "document.documentElement.scrollWidth"), phoneWidth)
	equal(b.t, "the headings of "+name, b.count("h1"), 1)
	equal(b.t, "the unlabelled fields of "+name, eval[string](b,
		`[...document.querySelectorAll("input:not([type=hidden]), select")].filter(f => !f.labels.length && !f.ariaLabel).map(f => f.name).join()`), "")
}

func (b *tab) visit(name, path string) {
	b.t.Helper()
	equal(b.t, "the status of "+name, b.open(path), http.StatusOK)
	b.inspect(name)
}

// addGrantedMail adds a mailbox that an app may read.
func (s *site) addGrantedMail(name string) string {
	s.t.Helper()
	id := s.addMail(name, sampleMail)
	Got(s.api.CreateGrant(s.t.Context(), api.NewGrant{ClientName: "Receipt finder", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{{Name: "messages"}}}))(s.t)
	return id
}

func TestBrowserFitsEveryPageOnAPhone(t *testing.T) {
	b := newTab(t)
	b.view(phoneWidth, "light")
	b.visit("sign-in", "/owner/login")
	b.allowScripts(false)
	b.visit("link", b.link())
	b.follow("main button")
	b.allowScripts(true)
	b.visit("empty", "/dashboard/records")

	mail := b.addGrantedMail("Personal mail")
	rows := "date,payee,amount,memo\n"
	for i := range 24 {
		rows += fmt.Sprintf("2026-03-%02d,Corner shop,-%d.50,Card payment with a reference that is far too long for its column\n", i+1, i+3)
	}
	bank := b.collect(api.NewConnection{ConnectorID: "csv", DisplayName: "Statements_of_the_joint_account_from_January_to_December", Settings: map[string]string{"path": b.file("bank.csv", rows)}})
	Got(b.api.SetSchedule(t.Context(), bank, api.SetSchedule{IntervalSeconds: 6 * 3600, Enabled: new(false)}))(t)
	shop := b.addAsker()
	running := b.start(shop)
	notes := b.addDefaultAccount(oneNote)
	b.visit("list", "/dashboard/records")
	b.visit("connection", records(mail))
	b.follow("#records tbody a")
	b.inspect("record")
	b.open(records(bank))
	b.click("#schedule summary")
	b.click("#rename summary")
	b.inspect("scheduled")
	b.open("/dashboard/runs/" + running)
	b.waitFor("#question", "Enter the code")
	b.inspect("run")
	b.open(records(shop))
	b.typeAndDelete(shop)
	b.inspect("refused")
	b.open(records(notes))
	b.click("[name=confirm_revoke]")
	b.follow("#revoke button")
	b.inspect("revoked")
	b.open(records(bank))
	b.typeAndDelete(bank)
	b.inspect("deleted")
	b.open(records(bank))
	b.inspect("not-found")
	b.visit("audit", "/dashboard/audit?verify=1")

	_, flow := b.askForToken("Tidy-up agent")
	b.visit("code", "/device")
	b.visit("approval", "/device?user_code="+flow.UserCode)
	intent := Got(b.api.CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{ConnectorID: "imap", Settings: map[string]string{"host": "localhost"}}}))(t)
	b.visit("secret", intent.NextStep.URL)
	b.visit("upload", "/connect/manual-upload/csv")
}

func TestBrowserSignsInAtAProviderAndRevokesInBatch(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	provider := oauthmock.Start(t)
	oauthmock.Install(t, b.api)
	config := provider.AuthConfig(t, b.api, "", "Shop app")
	signIn := func() int {
		intent := Got(b.api.CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{ConnectorID: oauthmock.ConnectorKey, AuthConfigID: config}}))(t)
		return b.load(chromedp.Navigate(intent.NextStep.URL))
	}
	equal(t, "the status of a sign-in", signIn(), http.StatusOK)
	contains(t, b.text("h1"), "Mock shop is connected")
	b.inspect("connected")
	b.follow("main a")
	contains(t, b.text("#revoke"), "Also revoke the token at the provider")
	b.inspect("oauth-connection")
	provider.Behave(oauthmock.Behaviour{Deny: true})
	signIn()
	contains(t, b.text("h1"), "not connected")
	b.inspect("not-connected")

	mail := b.addMail("Old mail", sampleMail)
	org := b.connection(mail).OrgID
	provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: http.StatusBadRequest})
	provider.Stall(oauthmock.Revoke)
	b.open("/dashboard/jobs")
	b.choose("#scope", "org:"+org)
	b.follow("main .primary")
	contains(t, b.text("main"), "2 active connections", "Old mail", "Mock shop")
	b.inspect("job-preview")
	b.fill("#confirm_id", org)
	b.follow(".destructive")
	b.waitFor("#progress", "Asking the providers")
	b.inspect("job-running")
	equal(t, "the status meanwhile", b.connection(mail).Status, api.StatusRevoked)

	provider.Release(oauthmock.Revoke)
	b.waitFor("#status", "1 failed")
	equal(t, "the ledger's rows", b.count("#ledger tbody tr"), 2)
	b.inspect("job-failed")
	failed := b.path()
	b.follow("#ledger [href$=failed]")
	equal(t, "the failed rows", b.count("#ledger tbody tr"), 1)
	provider.Fail(oauthmock.Revoke, oauthmock.Fault{})
	b.follow("#retry")
	b.waitFor("#ledger", "Token ended")
	equal(t, "the grants left at the provider", provider.LiveGrants(), 0)
	b.visit("jobs", "/dashboard/jobs")
	contains(t, b.text("#jobs"), "retry of", "Completed", "1 failed")

	b.open(failed)
	b.follow("main a[href*='/audit']")
	contains(t, b.text("tbody"), "1 of 2 failed")
	b.inspect("job-events")
	b.open(failed)
	b.follow("#job .heading a[href*='/jobs/']")
	contains(t, b.text("#job .heading"), "retry of")
	b.follow("main a[href*='/audit']")
	contains(t, b.text("tbody"), "Retry connection")
	equal(t, "the failures among a good retry's events", b.count("tbody .badge.bad"), 0)
}

func TestBrowserShowsAWholeConnection(t *testing.T) {
	b := signedInTab(t)
	id := b.addGrantedMail("Personal mail")
	// A temporary file's path would only distract.
	Got(b.api.ReconfigureConnection(t.Context(), id, api.Reconfigure{Settings: map[string]string{"path": "/data/Takeout/Mail"}}))(t)
	b.view(desktopWidth, "light")
	b.open(records(id))
	for part, want := range map[string]string{
		"#identity": id, "#records .tabs": "messages 3", "#records tbody": "Your receipt", "#runs": "Succeeded", "#details": "/data/Takeout/Mail",
		"#schedule": "None", "#grants": "Receipt finder", "#history": "Create connection", "#delete": "1 grant will lose this data",
	} {
		contains(t, b.text(part), want)
	}
	if *readmeImage != "" {
		b.fill("#confirm_delete", id)
		b.photograph(*readmeImage)
	}
}
