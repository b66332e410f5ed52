package batchrevoke_test

import (
	"net/http"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

func TestAStalledProviderKeepsNothingCollecting(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 10)
	r.local("work", 2)
	home := r.local("", 1)
	r.provider.Stall(oauthmock.Revoke)
	id := r.start(api.NewRevokeJob{Project: r.work})
	r.awaitCalls(4)
	equal(t, "active while the provider stalls", r.active(), home)

	// Nor does it hold up another job.
	r.wantRows(r.finished(r.start(api.NewRevokeJob{Project: "default"})), rows{"revoked": 1})
	r.provider.Release(oauthmock.Revoke)
	r.wantRows(r.finished(id), rows{"revoked": 2, "revoked revoked": 10})
	equal(t, "requests at once", r.provider.MostInFlight(oauthmock.Revoke), 4)
	equal(t, "live grants", r.provider.LiveGrants(), 0)
}

func TestAProviderThatNeverAnswersIsGivenUpOn(t *testing.T) {
	r := newRig(t, testenv.Options{})
	const n = 26
	r.signedIn(r.config, n)
	healthy := oauthmock.Start(t)
	r.signedIn(healthy.AuthConfig(t, r.Client(), "work", "healthy"), 1)
	r.provider.Stall(oauthmock.Revoke)
	id := r.start(api.NewRevokeJob{Project: r.work})
	testenv.Eventually(t, "the other provider to be asked", func() bool { return healthy.LiveGrants() == 0 })
	testenv.Eventually(t, "its row", func() bool { return Must(r.Client().Job(t.Context(), id, api.JobQuery{})).Progress.Done == 1 })

	r.Stop()
	before := r.provider.Calls(oauthmock.Revoke)
	r.Env = []string{"PDPP_PROVIDER_TIMEOUT=100ms"}
	r.Restart()
	r.wantRows(r.finished(id), rows{"revoked revoked": 1, "failed failed request_timeout": n})
	if calls := r.provider.Calls(oauthmock.Revoke) - before; calls >= n {
		t.Errorf("the provider was asked %d times about %d connections", calls, n)
	}
}

func TestRetryAfterIsWaitedOut(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 1)
	r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: http.StatusTooManyRequests, RetryAfter: "1", Times: 1})
	job := r.revokeWork()
	r.wantRows(job, rows{"revoked revoked": 1})
	if took := job.CompletedAt.Sub(job.CreatedAt); took < time.Second {
		t.Errorf("the job asked again within %v", took)
	}
	equal(t, "live grants", r.provider.LiveGrants(), 0)
}

func TestALongRetryAfterFailsTheRestUnasked(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 7)
	r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: http.StatusTooManyRequests, RetryAfter: "3600"})
	r.wantRows(r.revokeWork(), rows{"failed failed rate_limit_exceeded": 7})
	if calls := r.provider.Calls(oauthmock.Revoke); calls > 4 {
		t.Errorf("the provider was asked %d times", calls)
	}
}

func TestASharedGrantEndsOnlyWithAllItsConnections(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.provider.Behave(oauthmock.Behaviour{Account: "inside"})
	r.signedIn(r.config, 2)
	r.provider.Behave(oauthmock.Behaviour{Account: "straddling"})
	r.signedIn(r.config, 1)
	outside := r.signedIn(r.provider.AuthConfig(t, r.Client(), "", "shop"), 1)

	r.wantRows(r.revokeWork(), rows{"revoked revoked": 2, "revoked skipped_shared_grant": 1})
	equal(t, "live grants", r.provider.LiveGrants(), 1)
	equal(t, "the sibling's run", r.Ctl("connections", "run", outside[0]).Exit, 0)
	r.wantRows(r.finished(r.start(api.NewRevokeJob{OrgID: r.org})), rows{"already_revoked revoked": 3, "revoked revoked": 1})
	equal(t, "live grants", r.provider.LiveGrants(), 0)
}

func TestLocalOnlyLeavesTheTokensForALaterJob(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 2)
	r.wantRows(r.finished(r.start(api.NewRevokeJob{AuthConfigID: r.config, LocalOnly: true})), rows{"revoked": 2})
	equal(t, "requests", r.provider.Calls(oauthmock.Revoke), 0)
	r.wantRows(r.revokeWork(), rows{"already_revoked revoked": 2})
	equal(t, "live grants", r.provider.LiveGrants(), 0)
}

func TestChangesWhileWaitingForTheProviderAreRespected(t *testing.T) {
	r := newRig(t, testenv.Options{})
	ids := r.signedIn(r.config, 6)
	r.provider.Stall(oauthmock.Revoke)
	id := r.start(api.NewRevokeJob{Project: r.work})
	r.awaitCalls(4)
	Must(r.Client().ReactivateConnection(t.Context(), ids[4]))
	Must(r.Client().DeleteConnection(t.Context(), ids[5], api.DeleteOptions{}))
	r.provider.Release(oauthmock.Revoke)
	r.wantRows(r.finished(id), rows{"revoked revoked": 4, "revoked": 1, "failed failed connector_instance_not_revoked": 1})
	equal(t, "the reactivated connection's run", r.Ctl("connections", "run", ids[4]).Exit, 0)
}

func TestRetryCoversOnlyWhatIsStillInScope(t *testing.T) {
	r := newRig(t, testenv.Options{})
	ids := r.signedIn(r.config, 3)
	r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: 500})
	first, owner := r.revokeWork(), r.Client()
	Must(owner.DeleteConnection(t.Context(), ids[1], api.DeleteOptions{}))

	// A connection that signed in with a client moves only to that client.
	_, err := owner.MoveConnection(t.Context(), ids[2], api.Move{Project: "default"})
	equal(t, "a move to a project without the client", api.CodeOf(err), api.CodeInvalidState)
	_, err = owner.MoveConnection(t.Context(), ids[2], api.Move{AuthConfigID: oauthmock.Start(t).AuthConfig(t, owner, "", "another")})
	equal(t, "a move to another client", api.CodeOf(err), api.CodeInvalidRequest)
	same := r.provider.AuthConfig(t, owner, "", "shop")
	equal(t, "its auth config", Must(owner.MoveConnection(t.Context(), ids[2], api.Move{Project: "default"})).AuthConfigID, same)
	Must(owner.ReactivateConnection(t.Context(), ids[2]))

	r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{})
	r.wantRows(r.retry(first.JobID), rows{"already_revoked revoked": 1, "not_found": 1})
	equal(t, "active", r.active(), ids[2:])
}

func TestRevokeOnDeleteRemovesTheScopeOnlyAfterSuccess(t *testing.T) {
	for _, kind := range []string{"projects", "auth-configs"} {
		t.Run(kind, func(t *testing.T) {
			r := newRig(t, testenv.Options{})
			id, owner, key := r.signedIn(r.config, 1)[0], r.Client(), r.orgKey()
			equal(t, "the run", r.Ctl("connections", "run", id).Exit, 0)
			scope := map[string]string{"projects": r.work, "auth-configs": r.config}[kind]
			path := "/v1/owner/" + kind + "/" + scope
			listed := func() bool {
				return key.get(200, "/v1/owner/"+kind).Get(`data.#(project_id=="` + r.work + `")`).Exists()
			}
			equal(t, "a plain delete", key.send(409, http.MethodDelete, path, "").Get("error.code").String(), "scope_has_active_connections")

			r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: 500})
			r.provider.Stall(oauthmock.Revoke)
			jobID := key.send(202, http.MethodDelete, path+"?revoke_on_delete=true", "").Get("revoke_job_id").String()
			r.awaitCalls(1)
			equal(t, "a second delete", key.send(409, http.MethodDelete, path, "").Get("error.job_id").String(), jobID)
			_, err := owner.ReactivateConnection(t.Context(), id)
			equal(t, "reactivating meanwhile", api.CodeOf(err), api.CodeInvalidState)
			r.provider.Release(oauthmock.Revoke)
			equal(t, "deleted after a failure", r.finished(jobID).ScopeDeleted || !listed(), false)

			// The scope is usable again, and a retry does not delete it from under a newcomer.
			newcomer := r.signedIn(r.config, 1)[0]
			_, err = owner.RetryJob(t.Context(), jobID)
			equal(t, "a retry", api.CodeOf(err), api.CodeScopeInUse)
			Must(owner.DeleteConnection(t.Context(), newcomer, api.DeleteOptions{}))
			r.member("default", "member").post(403, sessionPath+"/"+jobID+"/retry")
			if kind == "projects" {
				r.key(owner, "work").post(403, projectPath+"/"+jobID+"/retry")
			}

			r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{})
			second := r.retry(jobID)
			equal(t, "the retry's trigger", second.Trigger, api.JobScopeDelete)
			equal(t, "deleted", second.ScopeDeleted && !listed(), true)
			conn := Must(owner.Connection(t.Context(), id))
			if conn.Status != api.StatusRevoked || conn.RecordCount != 1 {
				t.Errorf("the connection is %s with %d records", conn.Status, conn.RecordCount)
			}
		})
	}
}
