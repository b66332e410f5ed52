package console_test

import (
	"net/http"
	"path/filepath"
	"testing"

	. "pdpp/internal/testenv/must"
)

func TestAMemberUploadsOrKeepsToAnAllowedFolder(t *testing.T) {
	t.Parallel()
	const address = "/connect/manual-upload/mbox"
	s := newSite(t)
	v, mail := s.member("admin"), s.file("mail.mbox", sampleMail)
	refused := v.post(address, "input.path", mail)
	equal(t, "the status", refused.status, http.StatusForbidden)
	contains(t, refused.body, "allow-path", "upload")
	equal(t, "the records by upload", s.collected(v.upload(address, 0, "mail.mbox", sampleMail)).RecordCount, 3)

	Got(s.api.AllowPath(t.Context(), filepath.Dir(mail)))(t)
	equal(t, "the records by path", s.collected(v.post(address, "input.path", mail)).RecordCount, 3)
	equal(t, "the status of the owner's path into the home", s.owner().post(address, "input.path", string(s.Home)).status, http.StatusForbidden)
}
