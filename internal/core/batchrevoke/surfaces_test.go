package batchrevoke_test

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

const (
	sessionPath = "/_ref/jobs/revoke"
	orgPath     = "/v1/jobs/org/revoke"
	projectPath = "/v1/jobs/project/revoke"
)

func TestSessionTakesItsScopeFromHeadersAndBody(t *testing.T) {
	r := newRig(t, testenv.Options{})
	home, work, shop := r.local("", 1), r.local("work", 2), r.signedIn(r.config, 1)
	inOrg, inProject := r.owner().with("x-org-id", r.org), r.owner().with("x-project-id", r.work)

	inProject.post(404, sessionPath, "connection_id", home[0])
	inProject.post(404, sessionPath, "auth_config_id", r.config, "connection_id", work[0])
	r.owner().with("x-project-id", "prj_22222222").with("x-org-id", r.org).post(404, sessionPath)

	equal(t, "an auth config", connectionIDs(inProject.run("pj_", sessionPath, "auth_config_id", r.config)), shop)
	equal(t, "a connection", connectionIDs(inOrg.run("pj_", sessionPath, "connection_id", work[0])), work[:1])
	equal(t, "a project", connectionIDs(inProject.with("x-org-id", r.org).run("pj_", sessionPath)), slices.Concat(work, shop))
	equal(t, "active", r.active(), home)
	equal(t, "an org", connectionIDs(inOrg.run("oj_", sessionPath)), slices.Concat(home, work, shop))
	equal(t, "active", r.active(), nil)
}

func TestAMistakeNeverWidensTheScope(t *testing.T) {
	r := newRig(t, testenv.Options{})
	ids := r.local("work", 1)
	inOrg := r.owner().with("x-org-id", r.org)
	for _, body := range []string{`{"authConfigId":"ac_22222222"}`, `{"auth_config_id":""}`, `{"connection_id": null}`, `{"project_id":7}`, `{"confirm_id":"x"}`, `[]`} {
		inOrg.send(400, http.MethodPost, sessionPath, body)
		r.key(r.Client(), "work").send(400, http.MethodPost, projectPath, body)
	}
	r.owner().post(400, sessionPath)
	inOrg.post(400, sessionPath+"?connection_id="+ids[0])
	inOrg.with("x-project-id", "").post(400, sessionPath)
	inOrg.with("x-project-id", r.work).post(400, sessionPath, "project_id", "default")
	inOrg.post(400, sessionPath+"?confirm_id="+r.work)
	r.orgKey().post(400, orgPath, "org_id", r.org, "auth_config_id", r.config)
	r.orgKey().with("x-project-id", r.work).post(400, orgPath, "org_id", r.org)
	r.orgKey().post(400, projectPath, "org_id", r.org)
	_, err := r.Client().InOrg(r.org).StartRevokeJob(t.Context(), api.NewRevokeJob{})
	equal(t, "an empty request", api.CodeOf(err), api.CodeInvalidRequest)
	equal(t, "active", r.active(), ids)
}

func TestSessionsNeedMembershipAndRole(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 1)
	Must(r.Client().CreateOrg(t.Context(), api.NewOrg{Name: "other"}))
	outsider, member, admin := r.member("other", "owner"), r.member("default", "member"), r.member("default", "admin")

	actor{r: r}.post(401, sessionPath)
	r.orgKey().with("x-org-id", r.org).post(401, sessionPath)
	for header, id := range map[string]string{"x-org-id": r.org, "x-project-id": r.work} {
		outsider.with(header, id).post(403, sessionPath)
		outsider.with(header, id).post(403, sessionPath, "auth_config_id", r.config)
		member.with(header, id).post(403, sessionPath)
	}
	outsider.post(404, sessionPath, "auth_config_id", r.config)
	equal(t, "active", len(r.active()), 1)

	r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: 500})
	narrow := member.with("x-project-id", r.work).run("pj_", sessionPath, "auth_config_id", r.config)
	r.finished(member.post(202, sessionPath+"/"+narrow.JobID+"/retry").Get("job_id").String())
	for _, wide := range []api.Job{admin.with("x-project-id", r.work).run("pj_", sessionPath), admin.with("x-org-id", r.org).run("oj_", sessionPath)} {
		path := sessionPath + "/" + wide.JobID
		outsider.get(404, path)
		outsider.post(404, path+"/retry")
		member.get(200, path)
		member.post(403, path+"/retry")
		r.finished(admin.post(202, path+"/retry").Get("job_id").String())
	}
}

func TestKeysStayInTheirClassOrgAndProject(t *testing.T) {
	r := newRig(t, testenv.Options{})
	home, work, shop := r.local("", 1), r.local("work", 1), r.signedIn(r.config, 1)
	other := Must(r.Client().CreateOrg(t.Context(), api.NewOrg{Name: "other"}))
	orgKey, workKey, homeKey := r.orgKey(), r.key(r.Client(), "work"), r.key(r.Client(), "default")
	foreignKey := r.key(r.Client().InOrg("other"), "")

	orgKey.post(400, orgPath)
	orgKey.post(400, orgPath, "org_id", other.OrgID)
	foreignKey.post(400, orgPath, "org_id", r.org)
	workKey.post(403, orgPath, "org_id", r.org)
	r.owner().post(401, orgPath, "org_id", r.org)
	for _, stranger := range []actor{homeKey, foreignKey} {
		stranger.post(404, projectPath, "project_id", r.work)
		stranger.post(404, projectPath, "auth_config_id", r.config)
		stranger.post(404, projectPath, "connection_id", work[0])
	}
	equal(t, "active", len(r.active()), 3)

	projectJob := workKey.run("pj_", projectPath, "auth_config_id", r.config)
	equal(t, "an auth config", connectionIDs(projectJob), shop)
	equal(t, "the key's project", connectionIDs(workKey.run("pj_", projectPath)), slices.Concat(work, shop))
	equal(t, "a project, by the org's key", connectionIDs(orgKey.run("pj_", projectPath, "project_id", "default")), home)
	orgJob := orgKey.run("oj_", orgPath, "org_id", r.org)

	for _, wrong := range []struct {
		who      actor
		path, id string
	}{
		{orgKey, orgPath, projectJob.JobID}, {orgKey, projectPath, orgJob.JobID}, {workKey, projectPath, orgJob.JobID},
		{homeKey, projectPath, projectJob.JobID}, {foreignKey, projectPath, projectJob.JobID}, {foreignKey, orgPath, orgJob.JobID},
	} {
		wrong.who.get(404, wrong.path+"/"+wrong.id)
		wrong.who.post(404, wrong.path+"/"+wrong.id+"/retry")
	}
	for who, want := range map[*actor]int64{&orgKey: 4, &workKey: 2, &homeKey: 1, &foreignKey: 0} {
		equal(t, "jobs listed", who.get(200, "/v1/owner/jobs").Get("data.#").Int(), want)
	}
}

// Each surface takes a job from its start, through a conflict and its pages, to a retry.
func TestLifeOfAJob(t *testing.T) {
	for name, surface := range map[string]func(*rig) (actor, string, []string){
		"session": func(r *rig) (actor, string, []string) {
			return r.owner().with("x-project-id", r.work), sessionPath, nil
		},
		"org key":     func(r *rig) (actor, string, []string) { return r.orgKey(), orgPath, []string{"org_id", r.org} },
		"project key": func(r *rig) (actor, string, []string) { return r.key(r.Client(), "work"), projectPath, nil },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, testenv.Options{})
			shop, local := r.signedIn(r.config, 3), r.local("work", 3)
			who, path, body := surface(r)
			r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{Status: 500})
			r.provider.Stall(oauthmock.Revoke)

			created := who.post(202, path, body...)
			id := created.Get("job_id").String()
			r.awaitCalls(3)
			for _, conflict := range []string{path, path + "/" + id + "/retry"} {
				equal(t, "the conflict", who.post(409, conflict, body...).Get("error.[code,job_id]").Raw, `["job_already_running","`+id+`"]`)
			}
			running := who.get(200, path+"/"+id)
			equal(t, "a running job", running.Get("[job_id,status,org_id,items,next_cursor,totals]").Raw, `["`+id+`","running","`+r.org+`"]`)
			equal(t, "its progress", running.Get("progress").Raw, `{"phase":"provider","done":0,"total":3}`)

			r.provider.Release(oauthmock.Revoke)
			r.wantRows(r.finished(id), rows{"revoked": 3, "failed failed provider_revoke_failed": 3})
			equal(t, "pages", pages(who, path+"/"+id+"?limit=4"), [][]string{{shop[0], shop[1], shop[2], local[0]}, local[1:]})
			equal(t, "pages that end evenly", pages(who, path+"/"+id+"?limit=3"), [][]string{shop, local})
			equal(t, "failed rows", pages(who, path+"/"+id+"?limit=2&filter=failed"), [][]string{shop[:2], shop[2:]})
			for _, query := range []string{"cursor=nonsense", "filter=broken", "limit=-1"} {
				who.get(400, path+"/"+id+"?"+query)
			}

			r.provider.Fail(oauthmock.Revoke, oauthmock.Fault{})
			retried := who.post(202, path+"/"+id+"/retry")
			const inherited = "[job_class,scope,dedup_key,trigger]"
			equal(t, "what a retry inherits", retried.Get(inherited).Raw, created.Get(inherited).Raw)
			second := r.finished(retried.Get("job_id").String())
			equal(t, "retry_of", second.RetryOf, id)
			equal(t, "retried", connectionIDs(second), shop)
			r.wantRows(second, rows{"already_revoked revoked": 3})
			equal(t, "live grants", r.provider.LiveGrants(), 0)
			equal(t, "the first ledger's failures", r.finished(id).Totals.Failed, 3)
			who.post(409, path+"/"+second.JobID+"/retry")
		})
	}
}

// pages follows next_cursor until it is null, and returns each page's connections.
func pages(who actor, path string) (all [][]string) {
	for cursor := ""; ; {
		page := who.get(200, path+cursor)
		var ids []string
		for _, id := range page.Get("items.#.connection_id").Array() {
			ids = append(ids, id.String())
		}
		if all = append(all, ids); page.Get("next_cursor").Raw == "null" || len(all) > 10 {
			return all
		}
		cursor = "&cursor=" + page.Get("next_cursor").String()
	}
}

func TestSimultaneousRequestsStartOneJob(t *testing.T) {
	r := newRig(t, testenv.Options{})
	r.signedIn(r.config, 1)
	r.provider.Stall(oauthmock.Revoke)
	owner, errs := r.Client(), make([]error, 8)
	var requests sync.WaitGroup
	for i := range errs {
		requests.Go(func() { _, errs[i] = owner.StartRevokeJob(t.Context(), api.NewRevokeJob{Project: "work"}) })
	}
	requests.Wait()
	codes := map[api.Code]int{}
	for _, err := range errs {
		codes[api.CodeOf(err)]++
	}
	equal(t, "answers", codes, map[api.Code]int{"": 1, api.CodeJobRunning: 7})
}

func TestJobRoutesAreInternalYetInTheCatalogue(t *testing.T) {
	r := newRig(t, testenv.Options{})
	public, whole := r.orgKey().get(200, "/openapi.json").Get("paths").Map(), r.owner().get(200, "/_ref/openapi.json").Get("paths").Map()
	catalogue := r.orgKey().get(200, "/v1/owner/control").Get("actions.#.url").Raw
	for _, root := range []string{sessionPath, orgPath, projectPath} {
		for path, method := range map[string]string{root: "post", root + "/{job_id}": "get", root + "/{job_id}/retry": "post"} {
			equal(t, path+" is public", public[path].Exists(), false)
			equal(t, path+" is x-internal", whole[path].Get(method+".x-internal").Bool(), true)
			equal(t, path+" is in the catalogue", strings.Contains(catalogue, path+`"`), root != sessionPath)
		}
	}
}
