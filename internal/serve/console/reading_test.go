package console_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// openFirst opens the best result of a search.
func (b *tab) openFirst(query string) {
	b.t.Helper()
	b.open("/dashboard/search?q=" + query)
	b.follow("#results a")
}

func TestBrowserReadsAConversationByKeyboard(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	reply := message(4, "Tobin <tobin@pipes.example>", "Re: Leaking tap\nIn-Reply-To: <2@mail.example>", "I can come on Thursday.\n\nOn Monday, Ines wrote:\n> The kitchen tap drips.")
	b.addMail("Mail", reply+message(2, "Ines <ines@home.example>", "Leaking tap", "The kitchen tap drips.")+message(3, "desk@library.example", "", "Two books are due."))
	b.openFirst("thursday")
	b.load(chromedp.KeyEvent("c"))
	b.waitFor("#thread", "2 messages, oldest first")
	contains(t, b.text("#thread article"), "Ines <ines@home.example>", "The kitchen tap drips.")
	contains(t, b.text("#opened"), "I can come on Thursday.", "2 quoted lines")
	lacks(t, b.text("#opened"), "drips")
	b.inspect("conversation")

	b.press(kb.Tab + kb.Tab + kb.Enter)
	contains(t, b.text("#opened"), "> The kitchen tap drips.")

	b.fill("#q", "cats")
	equal(t, "what was typed, though each letter is a shortcut", eval[string](b, `document.getElementById("q").value.includes("cats") && location.hash`), "#opened")

	b.open("/dashboard/search?q=books")
	equal(t, "a result with no subject", b.text("#results a"), "(no subject)")
	b.follow("#results a")
	equal(t, "its heading", b.text("h1"), "(no subject)")
}

const (
	familyCalendar = "BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nSUMMARY:Choir\nDTSTART:20260302T180000Z\nDTEND:20260302T193000Z\nRRULE:FREQ=WEEKLY;BYDAY=MO\n" +
		"LOCATION:Town hall\nDESCRIPTION:Bring the blue folder.\nATTENDEE;CN=Marit;PARTSTAT=ACCEPTED:mailto:marit@home.example\nEND:VEVENT\n" +
		"BEGIN:VEVENT\nUID:2\nSUMMARY:Spring fair\nDTSTART;VALUE=DATE:20260307\nDTEND;VALUE=DATE:20260308\nSTATUS:CANCELLED\nEND:VEVENT\nEND:VCALENDAR\n"
	plumbersCard = "BEGIN:VCARD\nVERSION:3.0\nFN:Tobin Quarrell\nTEL;TYPE=CELL:+44 7700 900123\nEMAIL:tobin@pipes.example\nADR;TYPE=WORK:;;4 Mill Lane;Leeds;;LS1 4AB;\n" +
		"PHOTO;ENCODING=b;TYPE=GIF:R0lGODlhAQABAIAAAABaPP///ywAAAAAAQABAAACAkQBADs=\nEND:VCARD\n"
)

func TestBrowserShowsEventsContactsAndPayments(t *testing.T) {
	b := newTab(t)
	b.Stop()
	b.Env = append(b.Env, "TZ=America/New_York")
	b.Restart()
	b.signIn()
	b.view(phoneWidth, "light")
	for connector, path := range map[string]string{"ical": b.file("family.ics", familyCalendar), "vcard": b.file("people.vcf", plumbersCard), "bank": b.file("march.qif", marchQIF)} {
		b.collect(api.NewConnection{ConnectorID: connector, Settings: map[string]string{"path": path}})
	}
	b.visit("search-events", "/dashboard/search?q=choir+OR+fair&order=oldest")
	contains(t, b.text("#results li"), "Repeats", "Every week on Monday")
	contains(t, b.text("#results li + li"), "Cancelled")
	for _, c := range []struct {
		name, title string
		facts       []string
	}{
		{"event", "Choir", []string{"Mon, 2 Mar 2026, 13:00 to 14:30 EST", "Every week on Monday", "Marit <marit@home.example> (accepted)", "blue folder"}},
		{"event-cancelled", "Spring fair", []string{"Cancelled", "Sat, 7 Mar 2026, all day"}},
		{"payment", "Baker", []string{"-5.00", "Wed, 25 Mar 2026"}},
		{"contact", "Tobin Quarrell", []string{"+44 7700 900123 (mobile)", "4 Mill Lane, Leeds, LS1 4AB (work)"}},
	} {
		b.openFirst(strings.Fields(c.title)[0])
		equal(t, "the heading", b.text("h1"), c.title)
		contains(t, b.text("main"), c.facts...)
		lacks(t, b.text("main"), "FREQ", "{", "8 Mar")
		b.inspect(c.name)
	}
	equal(t, "the width of the contact's photo", eval[int](b, `document.querySelector(".portrait").naturalWidth`), 1)
}

func TestAProjectIsNamedOnceThereAreTwo(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	lacks(t, v.get(records(s.addMail("Mail", sampleMail))).body, "<dt>Project")
	project := Got(s.api.CreateProject(t.Context(), api.NewProject{Name: "allotment"}))(t)
	id := Got(s.api.AddConnection(t.Context(), api.NewConnection{ConnectorID: "mbox", WithoutSource: true, Project: project.ProjectID}))(t).ConnectionID
	contains(t, v.get(records(id)).body, "<dt>Project</dt><dd><bdi>allotment")
	equal(t, "the rows of that project", strings.Count(v.get("/dashboard/records?q=allotment").body, `<tr id="cin_`), 1)
}

func TestTheAuditFilterReadsActionsAndOutlastsAVerification(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addMail("Mail", sampleMail)
	v := s.member("admin")
	filtered := v.get("/dashboard/audit?q=sign+in")
	verified := v.get(filtered.find(`id="verify" href="([^"]*)"`))
	for _, page := range []answer{filtered, verified} {
		contains(t, page.body, `value="sign in"`, `<td class="lead">Sign in`)
		lacks(t, page.body, "Create connection")
	}
	contains(t, verified.body, `class="banner good"`)
}
