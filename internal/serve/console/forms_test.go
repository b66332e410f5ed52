package console_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

func TestConfirmationsAreEnforcedOnTheServer(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id, sibling := s.addMail("Old mail", sampleMail), s.addMail("Other mail", sampleMail)
	v := s.owner()
	refused := func(page answer, code string) {
		t.Helper()
		equal(t, "the page", page.url.Path, records(id))
		equal(t, "the banner", page.banner(), code)
	}
	refused(v.post(records(id)+"/revoke"), "confirmation_required")
	refused(v.post(records(id)+"/revoke?confirm_revoke=yes", "confirm_revoke", "on"), "confirmation_required")
	refused(v.post(records(id)+"/delete", "confirm_revoke", "yes"), "confirmation_mismatch")
	for _, typed := range []string{"", "yes", sibling, id + " ", strings.ToUpper(id)} {
		refused(v.post(records(id)+"/delete", "confirm_delete", typed), "confirmation_mismatch")
	}
	for _, id := range []string{id, sibling} {
		equal(t, "the status", s.connection(id).Status, api.StatusActive)
		equal(t, "the records", s.connection(id).RecordCount, 3)
	}
	equal(t, "refusals in the audit log", len(s.events(api.AuditFilter{ConnectionID: id, Status: "failed"})), 8)
}

func TestFormsEmitTheSessionRoutesEvents(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	byForm, byRoute := s.addMail("Mail", sampleMail), s.addMail("Mail", sampleMail)
	v := s.owner()
	v.post(records(byForm)+"/revoke", "confirm_revoke", "yes")
	v.post(records(byForm)+"/delete", "confirm_delete", byForm)
	Got(s.api.RevokeConnection(t.Context(), byRoute, api.RevokeOptions{}))(t)
	Got(s.api.DeleteConnection(t.Context(), byRoute, api.DeleteOptions{}))(t)
	unique := cmp.Options{
		cmpopts.IgnoreFields(api.AuditEvent{}, "EventID", "OccurredAt", "RecordedAt", "TraceID", "RequestID", "ObjectID", "Sequence", "Hash", "Data.ConnectionID"),
		cmpopts.IgnoreFields(api.DeletionSummary{}, "BytesFreed"),
	}
	for _, kind := range []string{"owner_agent.connection.revoke", "owner_agent.connection.delete"} {
		events := s.events(api.AuditFilter{Type: kind})
		equal(t, "the number of "+kind, len(events), 2)
		if diff := cmp.Diff(events[0], events[1], unique); diff != "" {
			t.Errorf("%s differs (-route +form):\n%s", kind, diff)
		}
	}
}

func TestNoLinkMakesABanner(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id, sibling := s.addMail("Old mail", sampleMail), s.addMail("Other mail", sampleMail)
	v := s.owner()
	revoked := v.post(records(id)+"/revoke", "confirm_revoke", "yes")
	equal(t, "the banner", revoked.banner(), "revoked")
	equal(t, "its banner on another connection", v.get(records(sibling)+"?"+revoked.url.RawQuery).banner(), "")
	equal(t, "its banner in another session", s.owner().get(revoked.url.String()).banner(), "")

	deleted := v.post(records(id)+"/delete", "confirm_delete", id)
	contains(t, deleted.body, "deleted_record_count: 3")
	for _, query := range []string{deleted.url.RawQuery + "AAAA", "notice=deleted&deleted_record_count=999999", "notice=Call+999999+now"} {
		forged := v.get("/dashboard/records?" + query)
		equal(t, "the banner of "+query, forged.banner(), "")
		lacks(t, forged.body, "999999")
	}
}

func TestOnlyConnectionsHaveADangerZone(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addMail("Old mail", sampleMail)
	v := s.owner()
	list := v.get("/dashboard/records").body
	lacks(t, list, "/revoke", "/delete")
	_, apart, _ := strings.Cut(list, `id="connectors"`)
	contains(t, apart, "CSV file")
	lacks(t, apart, "Mailbox file")
	// A connector's key names no connection, even if it has exactly one.
	for _, path := range []string{records("cin_22222222"), records("csv"), records("mbox"), "/dashboard/nothing", "/connect/static-secret/mbox", "/connect/manual-upload/nothing"} {
		page := v.get(path)
		equal(t, "the status of "+path, page.status, http.StatusNotFound)
		contains(t, page.body, "<h1>")
		lacks(t, page.body, "confirm_delete")
	}
	equal(t, "deleting by a connector's key", v.post(records("mbox")+"/delete", "confirm_delete", "mbox").banner(), "connector_instance_not_found")
}

func TestDamagedConnectionCanStillBeDeleted(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := s.addMail("Old mail", sampleMail)
	s.Stop()
	if err := os.WriteFile(filepath.Join(s.Home.Connections(), id, "data.db"), []byte(strings.Repeat("junk", 8192)), 0o600); err != nil {
		t.Fatal(err)
	}
	s.Restart()
	v := s.owner()
	contains(t, v.get(records(id)).body, "These records cannot be shown", "last one known", "confirm_delete")
	equal(t, "the banner", v.post(records(id)+"/delete", "confirm_delete", id).banner(), "deleted")
}

func TestRenameAndSchedule(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := s.addMail("Old mail", sampleMail)
	v := s.owner()
	equal(t, "an empty name's banner", v.post(records(id)+"/rename", "display_name", " ").banner(), "invalid_request")
	v.post(records(id)+"/rename", "display_name", "Archive")
	equal(t, "the name", s.connection(id).DisplayName, "Archive")

	Got(s.api.SetSchedule(t.Context(), id, api.SetSchedule{IntervalSeconds: 5400, JitterSeconds: 60, Enabled: new(false)}))(t)
	contains(t, v.get(records(id)).body, `<option value="5400" selected>Every 90 minutes`)
	v.post(records(id)+"/schedule", "change", "set", "interval_seconds", "3600")
	schedule := s.connection(id).Schedule
	equal(t, "the interval, jitter and state", fmt.Sprint(schedule.IntervalSeconds, schedule.JitterSeconds, schedule.Enabled), "3600 60 false")
	for _, change := range []string{"resume", "pause"} {
		v.post(records(id)+"/schedule", "change", change)
		equal(t, "enabled after "+change, s.connection(id).Schedule.Enabled, change == "resume")
	}
	v.post(records(id)+"/schedule", "change", "remove")
	equal(t, "the schedule", s.connection(id).Schedule, nil)
}

func TestPagesOfRecordsReachEveryKey(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	lines := `{"key":"../a b/?#&=%","data":{"text":"An odd key","tags":[{"deep":[1]}],"long":"` + strings.Repeat("é", 200_000) + `"}}` + "\n"
	for i := range 24 {
		lines += fmt.Sprintf(`{"key":"k%02d","data":{"text":"Note %d"}}`+"\n", i, i)
	}
	id := s.addDefaultAccount(lines)
	v := s.owner()
	rows, odd := 0, ""
	for next := records(id); next != ""; {
		page := v.get(next)
		rows, odd, next = rows+strings.Count(page.body, "/record?"), odd+page.find(`href="([^"]*)"><bdi>An odd key`), page.find(`href="([^"]*)" rel="next"`)
	}
	equal(t, "the rows of all pages", rows, 25)
	record := v.get(odd)
	contains(t, record.body, "An odd key", "deep", "cut short")
	contains(t, v.get(record.find(`href="([^"]*)">View JSON`)).body, strings.Repeat("é", 200_000))
	contains(t, v.get(records(id)+"?cursor=junk").body, "These records cannot be shown", "First page")
}

func TestLongListIsPagedAndSearched(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.install(`{"connector_key": "notes", "streams": [{"name": "notes"}]}`, "")
	for i := range 52 {
		Got(s.api.AddConnection(t.Context(), api.NewConnection{ConnectorID: "notes", DisplayName: fmt.Sprintf("Shelf %02d", i)}))(t)
	}
	v := s.owner()
	rows := func(page answer) int { return strings.Count(page.body, `<tr id="cin_`) }
	first := v.get("/dashboard/records")
	equal(t, "the first page's rows", rows(first), 50)
	equal(t, "the second page's rows", rows(v.get(first.find(`href="([^"]*)" rel="next"`))), 2)
	equal(t, "the rows found", rows(v.get("/dashboard/records?q=SHELF+1")), 10)
}

func TestDangerZoneReachesTheProvider(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	provider := oauthmock.Start(t)
	oauthmock.Install(t, s.api)
	config := provider.AuthConfig(t, s.api, "", "Shop app")
	first, second := oauthmock.Connect(t, s.api, config), oauthmock.Connect(t, s.api, config)
	v := s.owner()
	contains(t, v.post(records(first)+"/revoke", "confirm_revoke", "yes").body, "Revoke at the provider")
	equal(t, "live grants after a plain revoke", provider.LiveGrants(), 2)
	contains(t, v.post(records(first)+"/revoke", "confirm_revoke", "yes", "at_provider", "yes").body, "The provider has revoked the token")
	equal(t, "live grants", provider.LiveGrants(), 1)

	provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: http.StatusBadRequest})
	equal(t, "the banner", v.post(records(second)+"/delete", "confirm_delete", second, "at_provider", "yes").banner(), "provider_revoke_failed")
	contains(t, v.post(records(second)+"/delete", "confirm_delete", second).body, "Connection deleted", "may still accept")
}

func TestBatchRevokeTakesOnlyItsScope(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	work := Got(s.api.CreateProject(t.Context(), api.NewProject{Name: "work"}))(t).ProjectID
	inside, outside := s.addMail("Work mail", sampleMail), s.addMail("Own mail", sampleMail)
	Got(s.api.MoveConnection(t.Context(), inside, api.Move{Project: work}))(t)
	v, org := s.owner(), s.connection(inside).OrgID
	for _, scope := range []string{"", "project:", "everything:" + org} {
		equal(t, "the status of the scope "+scope, v.post("/dashboard/jobs", "scope", scope, "confirm_id", org).status, http.StatusBadRequest)
	}
	for _, typed := range []string{"", "work", org} {
		equal(t, "the banner", v.post("/dashboard/jobs", "scope", "project:"+work, "confirm_id", typed).banner(), "confirmation_mismatch")
	}
	equal(t, "the jobs so far", len(Got(s.api.Jobs(t.Context(), api.JobFilter{}))(t).Data), 0)

	path := v.post("/dashboard/jobs", "scope", "project:"+work, "confirm_id", work, "local_only", "yes").url.Path
	equal(t, "local_only", Got(s.api.Job(t.Context(), filepath.Base(path), api.JobQuery{WaitMillis: 60_000}))(t).LocalOnly, true)
	equal(t, "the status inside", s.connection(inside).Status, api.StatusRevoked)
	equal(t, "the status outside", s.connection(outside).Status, api.StatusActive)
	equal(t, "a retry with no failures", v.post(path+"/retry").banner(), "invalid_state")
}

func TestDenyingAnAgent(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	v := s.owner()
	clientID, flow := s.askForToken("Agent")
	equal(t, "an unknown code's banner", v.get("/device?user_code=nothing").banner(), "not_found")
	equal(t, "the banner with no decision", v.post("/device", "user_code", flow.UserCode).banner(), "invalid_request")
	equal(t, "the banner", v.post("/device", "user_code", flow.UserCode, "decision", "deny").banner(), "denied")
	contains(t, v.get("/device?user_code="+flow.UserCode).body, "already denied")
	_, err := s.api.AwaitToken(t.Context(), clientID, flow)
	equal(t, "what the agent is told", string(api.CodeOf(err)), string(api.OAuthDenied))
}
