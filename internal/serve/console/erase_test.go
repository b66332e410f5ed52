package console_test

import (
	"net/url"
	"regexp"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const twoLetters = `From a@example.com Tue Jan 02 09:00:00 2024
From: <ann@example.org>
Subject: <b>Private

One.

From a@example.com Tue Jan 02 09:00:00 2024
From: <joann@example.org>
Subject: Other

Two.
`

func TestEraseFromAResultsPage(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	id := s.collected(v.post("/connect/manual-upload/mbox", "input.path", s.file("mail.mbox", twoLetters))).ConnectionID
	stored := func() int64 { return Must(s.Client().Connection(t.Context(), id)).RecordCount }
	const query = "with:ann@example.org"
	contains(t, v.get("/dashboard/search?q="+url.QueryEscape(query)).body, `id="erase" href="/dashboard/erase?q=with%3Aann%40example.org"`)
	contains(t, v.get("/dashboard/erase?q=ann@example.org").body, "Erase 2 records", `data-code="`+api.WarningWidened+`"`)

	shown := v.get("/dashboard/erase?always=yes&q=" + url.QueryEscape(query)).body
	contains(t, shown, "Erase 1 record", "&lt;b&gt;Private", "with nobody watching")
	contains(t, v.post("/dashboard/erase", "q", query, "always", "yes", "confirm_id", "plan_wrong").body, `data-code="confirmation_mismatch"`)
	if stored() != 2 {
		t.Fatal("a wrong id erased something")
	}
	plan := regexp.MustCompile(`plan_\w+`).FindString(shown)
	contains(t, v.post("/dashboard/erase", "q", query, "always", "yes", "confirm_id", plan).body, "deleted_record_count: 1", "The source of")
	if stored() != 1 {
		t.Fatal("the record is still there")
	}

	rules := v.get("/dashboard/rules").body
	contains(t, rules, query)
	contains(t, v.post("/dashboard/rules/"+regexp.MustCompile(`rul_\w+`).FindString(rules)+"/remove").body, "No rules")
}

func TestBrowserErasesWhatASearchFinds(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	id := b.addGrantedMail("Personal mail")
	b.addMail("Letters", twoLetters)
	b.open("/dashboard/search?q=" + url.QueryEscape("receipt OR ann"))
	b.inspect("results")
	b.follow("#erase")
	b.follow("#always")
	contains(t, b.text("main"), "Receipt finder", "joann", "with nobody watching")
	b.inspect("erase")
	b.fill("#confirm_id", b.text("label[for=confirm_id] code"))
	b.follow(".destructive")
	contains(t, b.text("#outcome"), "erased for good")
	b.inspect("erased")
	equal(t, "fewer messages are left", b.connection(id).RecordCount < 3, true)
	b.follow("#outcome a")
	contains(t, b.text("tbody"), "receipt OR ann")
	b.inspect("rules")
}
