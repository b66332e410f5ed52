package console_test

import (
	"os"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func TestVerifySaysWhetherTheSourceMayGo(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	path := s.file("mail.mbox", sampleMail)
	id := s.collected(v.post("/connect/manual-upload/mbox", "input.path", path)).ConnectionID
	verify := func() (shown answer) {
		contains(t, v.get("/dashboard/records/"+id).body, `<button id="verify"`)
		address := v.post("/dashboard/records/" + id + "/verify").url.Path
		testenv.Eventually(t, "the verdict", func() bool {
			shown = v.get(address)
			return strings.Contains(shown.body, `id="verdict"`) && s.connection(id).ActiveRunID == ""
		})
		return shown
	}
	contains(t, verify().body, "The source may go")
	Check(os.WriteFile(path, []byte(sampleMail+"\nFrom 9@xxx Tue Jan 02 09:00:00 +0000 2024\nFrom: a@example.com\nSubject: <b>Late\n\nNews.\n"), 0o600))
	contains(t, verify().body, "keep the source", "&lt;b&gt;Late")
}

func TestAConnectionWithoutOriginalsSaysSoAndIsNotWhole(t *testing.T) {
	t.Parallel()
	b := signedInTab(t)
	id := b.collect(api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": b.file("mail.mbox", sampleMail), "attachments": "false"}})
	b.view(phoneWidth, "light")
	b.open(records(id))
	contains(t, b.text("main"), "no original")
	contains(t, b.text("#delete"), "no original")
	b.inspect("without-originals")
	b.follow("#verify")
	b.waitFor("#verdict", "keep the source")
	b.inspect("verification")
}
