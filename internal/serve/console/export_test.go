package console_test

import (
	"archive/zip"
	"html"
	"os"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// click follows the link with that id.
func (v *visitor) click(page answer, id string) answer {
	v.t.Helper()
	return v.get(html.UnescapeString(page.find(`id="` + id + `" href="([^"]*)"`)))
}

func TestExportGivesEverythingBesideTheLastCopyWarning(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	id := s.addMail("Post", quoteMail)
	Check(os.Remove(s.connection(id).Settings["path"]))
	page := v.get(records(id))
	contains(t, page.body, `id="last-copy"`)
	for _, link := range []string{"export", "save-first"} {
		download := v.click(page, link)
		equal(t, "the name", download.header.Get("Content-Disposition"), "attachment; filename=Post.zip")
		var names []string
		for _, member := range Got(zip.NewReader(strings.NewReader(download.body), int64(len(download.body))))(t).File {
			names = append(names, member.Name)
		}
		equal(t, "the members", strings.Join(names, "|"),
			"Post.ndjson|Post.ndjson.attachments/quote.txt|Post.ndjson.raw/2026-03-05 Boiler _b_visit__b_.eml|About this export.txt")
	}
	contains(t, v.click(v.click(page, "export-as"), "mbox").body, "Eighty pounds")
}

func TestAResultsPageOffersTheFormatsThatSuitIt(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	s.addTwoYearsOfMail()
	offers := v.click(v.get("/dashboard/search?q=from:marit+OR+valve"), "export")
	contains(t, offers.body, "Export 10 records", `id="eml"`, `id="files"`, "Not saved: the attachments.")
	lacks(t, offers.body, `id="ics"`)
	equal(t, "the messages", strings.Count(v.click(offers, "mbox").body, "\nSubject: "), 10)
	contains(t, v.get("/dashboard/export?q=nowhere").body, "No record matches")
}

func TestTheExportPagesFitAPhone(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	b.addTwoYearsOfMail()
	bare := b.collect(api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": b.file("bare.mbox", quoteMail), "attachments": "false"}})
	b.open(records(bare))
	b.waitFor("#lacks", "1 record has no original")
	b.inspect("connection-without-originals")
	b.open("/dashboard/search?q=boiler")
	b.inspect("results-to-export")
	equal(t, "the status", b.follow("#export"), 200)
	b.waitFor("#formats", "Rebuilt, for want of a standard original: 1 record.")
	b.inspect("export")
}
