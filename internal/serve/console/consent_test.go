package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// askToRead pushes a request as an app that polls would, and returns the page for its owner.
func (s *site) askToRead(name, purpose string) string {
	s.t.Helper()
	request := fmt.Sprintf(`{"client_id":"pdpp_cli","client_display":{"name":%q,"logo_uri":"https://app.example/logo.png","policy_uri":"https://app.example/privacy"},
		"authorization_details":[{"type":"https://pdpp.dev/data-access","source":{"id":"urn:pdpp:connector:mbox"},"access_mode":"continuous",
		"purpose_code":"https://pdpp.dev/purpose/%s","purpose_description":"Find your receipts","retention":{"max_duration":"P30D","on_expiry":"delete"},
		"streams":[{"name":"messages","fields":["date","from","subject","body"]}],"client_claims":{"commitments":["We never sell your data.",%[1]q]}}]}`, name, purpose)
	pushed := s.Do(testenv.Request{Method: http.MethodPost, Path: "/oauth/par", Body: request, TCP: true})
	equal(s.t, "the status of "+pushed.Body, pushed.Status, http.StatusCreated)
	return gjson.Get(pushed.Body, "authorization_url").Str
}

func (s *site) grants() []api.Grant {
	return Got(s.api.Grants(s.t.Context(), api.GrantFilter{}))(s.t).Data
}

func TestBrowserNarrowsARequestAndSeesTheResultLive(t *testing.T) {
	b := newTab(t)
	b.addMail("Personal mail", sampleMail)
	const name = "<img src=x onerror=alert(1)> Finder"
	page := b.askToRead(name, "ai_training")
	b.view(phoneWidth, "light")
	b.visit("waiting", page)
	contains(t, b.text("main"), name, "Unverified", "pdppctl grants approve ask_")
	lacks(t, b.text("main"), "Personal mail")

	// Signing in elsewhere in the browser turns the waiting page into the consent screen.
	eval[chromedp.Void](b, `void fetch(%q).then(r => r.text()).then(html => fetch("/owner/link", {method: "POST",
		body: new URLSearchParams(new FormData(new DOMParser().parseFromString(html, "text/html").forms[0]))}))`, b.link())
	b.waitFor("#terms", "3 of 3 records")
	contains(t, b.text(".sample"), "flowerpot")
	contains(t, b.text("#claims"), name)
	equal(t, "the images", b.count("main img"), 0)

	b.do(chromedp.Evaluate[chromedp.Void](`document.querySelector("#data summary").click(); document.querySelector("#data [value=body]").click();
		const since = document.querySelector("[name^=since]"); since.value = "2026-03-05"; void since.dispatchEvent(new Event("change", {bubbles: true}))`))
	b.waitFor("#terms:not([aria-busy])", "1 of 3 records")
	contains(t, b.text(".sample"), "Books due on Friday")
	lacks(t, b.text(".sample"), "Two books", "The spare key")
	b.inspect("consent")

	equal(t, "the form's validity without the tick", eval[bool](b, `document.getElementById("consent").checkValidity()`), false)
	b.click("[name=ai_training]")
	b.waitFor("#approve:enabled", "Approve")
	b.follow("#approve")
	equal(t, "the banner", b.banner(), "granted")
	equal(t, "the fields", strings.Join(b.grants()[0].Streams[0].Fields, " "), "id subject from date")
}

func TestBrowserKeepsConsentInStepAfterBack(t *testing.T) {
	b := signedInTab(t)
	b.addMail("Old mail", sampleMail)
	b.addMail("New mail", sampleMail)
	b.open(b.askToRead("Finder", "export"))
	equal(t, "ticks and Approve at first", b.count("[name=pick]:checked, #approve:enabled"), 0)
	b.click("[name=pick]")
	b.waitFor("#approve:enabled", "Approve")
	b.open("/dashboard/search?q=key")
	eval[chromedp.Void](b, "history.back()")
	b.waitFor("#approve:enabled", "Approve")
	contains(t, b.text("#terms"), "3 of 3 records")

	b.click("#data summary")
	b.click("[data-tick=none]")
	b.waitFor("#terms:not([aria-busy])", "Hidden")
	equal(t, "the fields ticked after None", b.count(".offer:first-of-type .ticks :enabled:checked"), 0)
	b.view(phoneWidth, "light")
	b.inspect("consent-none")
	b.click("[data-tick=all]")
	b.waitFor("#terms:not([aria-busy])", "flowerpot")
	b.follow("#approve")
	equal(t, "the fields", strings.Join(b.grants()[0].Streams[0].Fields, " "), "id subject from date body")
}

func TestBrowserRefusesWhenAConnectionIsDeletedMeanwhile(t *testing.T) {
	b := signedInTab(t)
	doomed := b.addMail("Old mail", sampleMail)
	b.open(b.askToRead("Finder", "export"))
	b.addMail("New mail", sampleMail)
	Got(b.api.DeleteConnection(t.Context(), doomed, api.DeleteOptions{}))(t)

	equal(t, "the status", b.follow("#approve"), http.StatusConflict)
	contains(t, b.text(".banner"), "has been deleted")
	lacks(t, b.text("#data"), "Old mail")
	equal(t, "the grants", len(b.grants()), 0)
	equal(t, "the connections that were ticked in its place", b.count("[name=pick]:checked, #approve:enabled"), 0)

	b.click("[name=pick]")
	b.waitFor("#terms:not([aria-busy])", "New mail")
	b.follow("#approve")
	equal(t, "the grants", len(b.grants()), 1)
}

func TestAFormThatChangesTheTermsIsReviewedAgain(t *testing.T) {
	s := newSite(t)
	key := "0." + s.addMail("Personal mail", sampleMail)
	v := s.owner()
	page := v.get(s.askToRead("Finder", "export"))
	approve := func(page answer) answer {
		return v.post("/consent/approve", "request_id", page.find(`name="request_id" value="([^"]*)"`), "revision", page.find(`name="revision" value="([^"]*)"`),
			"pick", key, "stream."+key, "messages", "has_fields."+key+".messages", "yes", "field."+key+".messages", "subject", "expires_in", "3600")
	}
	page = approve(page)
	equal(t, "the status", page.status, http.StatusConflict)
	equal(t, "the banner", approve(page).banner(), "granted")
	equal(t, "the fields", strings.Join(s.grants()[0].Streams[0].Fields, " "), "id subject")
}

func TestBrowserShowsWhoHasAccessAndEndsIt(t *testing.T) {
	b := signedInTab(t)
	mail := b.addMail("Personal mail", sampleMail)
	grant := Got(b.api.CreateGrant(t.Context(), api.NewGrant{ClientName: "Digest", ConnectionIDs: []string{mail}, Streams: []api.StreamRequest{{Name: "messages"}}}))(t)
	token := Got(b.api.CreateToken(t.Context(), api.NewToken{Name: "Tidy-up agent"}))(t)
	b.install(`{"connector_key": "notes", "streams": [{"name": "notes"}]}`, "")
	device := Got(b.api.EnrollDevice(t.Context(), api.NewDevice{Name: "Laptop", ConnectorIDs: []string{"notes"}}))(t)
	b.askToRead("Finder", "export")
	uses := map[string]testenv.Request{
		"#grants":  {Method: http.MethodGet, Path: "/v1/streams/messages/records", Bearer: grant.Token},
		"#tokens":  {Method: http.MethodGet, Path: "/v1/streams", Bearer: token.Token},
		"#devices": {Method: http.MethodPost, Path: "/v1/ingest/notes?connector_id=notes", Body: oneNote, Bearer: device.DeviceToken},
	}

	b.view(phoneWidth, "light")
	b.open("/dashboard/access")
	contains(t, b.text("#requests"), "Finder", "Unverified")
	for part, use := range uses {
		contains(t, b.text(part+" [data-label='Last use']"), "None recorded")
		contains(t, b.text(part+" [data-label='Issued by']"), token.Issuer.String())
		equal(t, "the status of "+use.Path, b.Do(use).Status, http.StatusOK)
	}
	b.open(records(mail))
	contains(t, b.text("#grants"), "Digest", "last read this just now")
	contains(t, b.text("#delete"), "Digest last read this just now")

	b.visit("access", "/dashboard/access")
	for part, use := range uses {
		contains(t, b.text(part+" [data-label='Last use']"), "just now")
		b.follow(part + " button")
		equal(t, "the rows of "+part, b.count(part+" tbody tr"), 0)
		if b.Do(use).Status == http.StatusOK {
			t.Errorf("%s still works", use.Path)
		}
	}
}
