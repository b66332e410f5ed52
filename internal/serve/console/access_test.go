package console_test

import (
	"net/http"
	"net/url"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func TestLinkWorksOnceAndOnlyByPost(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	link, first, second := s.link(), s.stranger(), s.stranger()
	first.get(link)
	equal(t, "the session after a GET", first.session(), "")
	equal(t, "the page after the link", first.follow(link).url.Path, "/dashboard/records")

	again := second.follow(link)
	equal(t, "the status of a second use", again.status, http.StatusUnauthorized)
	contains(t, again.body, "has been used", "pdppctl console")
	equal(t, "the second session", second.session(), "")
	equal(t, "refused sign-ins in the audit log", len(s.events(api.AuditFilter{Type: "session.opened", Status: "failed"})), 1)
	equal(t, "copies of the code on disk", len(s.Find(Got(url.Parse(link))(t).Query().Get("code"))), 0)
}

func TestPasswordSignIn(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addMember("admin@org.example", "admin")
	v := s.stranger()
	signIn := func(more ...string) answer {
		return v.post("/owner/login", append([]string{"email", "admin@org.example", "password", password}, more...)...)
	}
	equal(t, "the status with neither token nor cookie", signIn().status, http.StatusForbidden)
	equal(t, "the status with another token", signIn("_csrf", "guess").status, http.StatusForbidden)
	wrong := v.post("/owner/login", "email", "admin@org.example", "password", "a-wrong-password")
	equal(t, "the status of a wrong password", wrong.status, http.StatusUnauthorized)
	lacks(t, wrong.body, "a-wrong-password")
	equal(t, "the session so far", v.session(), "")

	// The redirect is only read, never followed.
	v.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for target, want := range map[string]string{
		"/dashboard/audit?status=failed":   "/dashboard/audit?status=failed",
		"//elsewhere.example/dashboard/":   "/dashboard/records",
		`/\elsewhere.example`:              "/dashboard/records",
		"https://elsewhere.example/device": "/dashboard/records",
		"/dashboard/../_ref/session":       "/dashboard/records",
	} {
		equal(t, "the way back to "+target, signIn("return_to", target).header.Get("Location"), want)
	}

	cookie := v.session()
	v.get("/dashboard/records")
	v.post("/dashboard/sign-out")
	equal(t, "the status with a copy of the cookie", s.Do(testenv.Request{Method: http.MethodGet, Path: "/dashboard/records", Session: cookie}).Status, http.StatusUnauthorized)
}

func pages(id string) []string {
	return []string{
		"/dashboard/records", records(id), records(id) + "/record?stream=notes&key=1", "/dashboard/audit", "/dashboard/jobs",
		"/dashboard/jobs/new?scope=project:default", "/device", "/connect/static-secret/imap", "/connect/manual-upload/mbox",
	}
}

func forms(id string) []string {
	paths := []string{
		"/dashboard/sign-out", "/dashboard/jobs", "/dashboard/jobs/pj_22222222/retry", "/dashboard/runs/run_22222222/answer",
		"/device", "/connect/static-secret/imap", "/connect/manual-upload/mbox",
	}
	for _, action := range []string{"revoke", "delete", "reactivate", "adopt", "rename", "run", "cancel", "schedule"} {
		paths = append(paths, records(id)+"/"+action)
	}
	return paths
}

func TestPagesNeedASessionAndCannotBeFramed(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id, bearer := s.addDefaultAccount(oneNote), s.Bearer()
	owner, stranger := s.owner(), s.stranger()
	for _, path := range pages(id) {
		asked := stranger.get(path)
		equal(t, "a stranger's page for "+path, asked.url.Path, "/owner/login")
		equal(t, "a bearer's status at "+path, s.Do(testenv.Request{Method: http.MethodGet, Path: path, Bearer: bearer}).Status, http.StatusUnauthorized)
		for _, page := range []answer{asked, owner.get(path)} {
			equal(t, "the status of "+path, page.status, http.StatusOK)
			policy := page.header.Get("Content-Security-Policy")
			contains(t, policy, "default-src 'none'", "frame-ancestors 'none'", "form-action 'self'", "script-src 'nonce-"+page.find(`nonce="([^"]+)"`)+"';")
			lacks(t, policy, "unsafe")
			lacks(t, page.body, "http://", "https://")
			equal(t, "X-Frame-Options", page.header.Get("X-Frame-Options"), "DENY")
			equal(t, "Cache-Control", page.header.Get("Cache-Control"), "no-store")
		}
	}
}

func TestFormsNeedTheirSessionsToken(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := s.addMail("Old mail", sampleMail)
	owner, other, stranger := s.owner(), s.owner(), s.stranger()
	before := len(s.events(api.AuditFilter{}))
	confirmed := url.Values{"confirm_revoke": {"yes"}, "confirm_delete": {id}, "_csrf": {owner.token}}.Encode()
	for _, path := range forms(id) {
		for _, token := range []string{"", other.token} {
			refused := owner.post(path, "_csrf", token, "confirm_revoke", "yes", "confirm_delete", id)
			equal(t, "the status of "+path, refused.status, http.StatusForbidden)
			contains(t, refused.body, "csrf_token_invalid")
		}
		equal(t, "a stranger's status at "+path, stranger.post(path, "_csrf", owner.token, "confirm_delete", id).status, http.StatusUnauthorized)
		crossSite := testenv.Request{Method: http.MethodPost, Path: path, Body: confirmed, Session: owner.session(), TCP: true, Header: http.Header{"Sec-Fetch-Site": {"same-site"}}}
		equal(t, "another site's status at "+path, s.Do(crossSite).Status, http.StatusForbidden)
		owner.get(path + "?" + confirmed)
	}
	equal(t, "the events since", len(s.events(api.AuditFilter{})), before)
	equal(t, "the status", s.connection(id).Status, api.StatusActive)
}

func TestRolesAndOrgsBindTheConsoleToo(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := s.addMail("Old mail", sampleMail)
	org := s.connection(id).OrgID
	member := s.member("member")
	preview := member.get("/dashboard/jobs/new?scope=org:" + org)
	equal(t, "the preview's banner", preview.banner(), "permission_error")
	lacks(t, preview.body, "confirm_id")
	equal(t, "a member's batch revoke", member.post("/dashboard/jobs", "scope", "org:"+org, "confirm_id", org).status, http.StatusForbidden)
	_, flow := s.askForToken("Agent")
	equal(t, "a member's approval", member.post("/device", "user_code", flow.UserCode, "decision", "approve", "expires_in", "60").banner(), "permission_error")

	work := Got(s.api.CreateOrg(t.Context(), api.NewOrg{Name: "work"}))(t)
	inWork := client.New(client.Options{Socket: s.Socket, Org: work.OrgID})
	defer inWork.Close()
	outsider := s.stranger()
	lacks(t, outsider.follow(Got(inWork.CreateConsoleLink(t.Context()))(t).URL).body, id)
	equal(t, "another org's connection", outsider.get(records(id)).status, http.StatusNotFound)
	equal(t, "deleting it", outsider.post(records(id)+"/delete", "confirm_delete", id).banner(), "connector_instance_not_found")
	equal(t, "a link to connect in another org", outsider.get("/connect/manual-upload/mbox?org_id="+org).status, http.StatusForbidden)
	equal(t, "the status", s.connection(id).Status, api.StatusActive)
}
