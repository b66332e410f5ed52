package batchrevoke_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const (
	notesManifest = `{"connector_key":"notes","streams":[{"name":"notes","primary_key":["id"]}]}`
	password      = "a long enough password"
)

// rig is a daemon with the project "work", and a provider with an auth config in it.
type rig struct {
	*testenv.Daemon
	t                 *testing.T
	provider          *oauthmock.Server
	org, work, config string
}

func newRig(t *testing.T, opts testenv.Options) *rig {
	t.Parallel()
	r := &rig{t: t, provider: oauthmock.Start(t), Daemon: testenv.Start(t, opts)}
	owner := r.Client()
	Must(owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(notesManifest)}))
	oauthmock.Install(t, owner)
	project := Must(owner.CreateProject(t.Context(), api.NewProject{Name: "work"}))
	r.org, r.work, r.config = project.OrgID, project.ProjectID, r.provider.AuthConfig(t, owner, "work", "shop")
	return r
}

// local adds n connections that hold no credential.
func (r *rig) local(project string, n int) (ids []string) {
	owner := r.Client()
	for range n {
		ids = append(ids, Must(owner.AddConnection(r.t.Context(), api.NewConnection{ConnectorID: "notes", Project: project})).ConnectionID)
	}
	return ids
}

// signedIn adds n connections that hold a token of an auth config's provider.
func (r *rig) signedIn(config string, n int) (ids []string) {
	owner := r.Client()
	for range n {
		ids = append(ids, oauthmock.Connect(r.t, owner, config))
	}
	return ids
}

func (r *rig) start(req api.NewRevokeJob) string {
	return Must(r.Client().StartRevokeJob(r.t.Context(), req)).JobID
}

func (r *rig) finished(id string) api.Job {
	r.t.Helper()
	job := Must(r.Client().Job(r.t.Context(), id, api.JobQuery{WaitMillis: testenv.Patience.Milliseconds(), Page: api.Page{Limit: 1000}}))
	if job.Status != api.JobCompleted {
		r.t.Fatalf("the job is still at %+v", job.Progress)
	}
	return job
}

func (r *rig) revokeWork() api.Job { return r.finished(r.start(api.NewRevokeJob{Project: r.work})) }

func (r *rig) retry(id string) api.Job {
	return r.finished(Must(r.Client().RetryJob(r.t.Context(), id)).JobID)
}

func (r *rig) active() (ids []string) {
	for _, conn := range Must(r.Client().Connections(r.t.Context(), api.ConnectionFilter{Status: api.StatusActive, Brief: true})).Data {
		ids = append(ids, conn.ConnectionID)
	}
	return ids
}

func (r *rig) awaitCalls(n int) {
	r.t.Helper()
	testenv.Eventually(r.t, "requests to the provider", func() bool { return r.provider.Calls(oauthmock.Revoke) >= n })
}

// rows counts a job's rows by "outcome provider_outcome error_code".
type rows map[string]int

func (r *rig) wantRows(job api.Job, want rows) {
	r.t.Helper()
	got := rows{}
	for _, row := range job.Items {
		text := string(row.Outcome)
		if row.ProviderOutcome != nil {
			text += " " + string(*row.ProviderOutcome)
		}
		if row.ErrorCode != nil {
			text += " " + string(*row.ErrorCode)
		}
		got[text]++
	}
	equal(r.t, "rows", got, want)
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// actor sends raw requests with one credential.
type actor struct {
	r       *rig
	request testenv.Request
}

func (r *rig) owner() actor  { return actor{r, testenv.Request{Session: r.Session()}} }
func (r *rig) orgKey() actor { return r.key(r.Client(), "") }

func (r *rig) key(issuer *client.Client, project string) actor {
	token := Must(issuer.CreateToken(r.t.Context(), api.NewToken{Name: "key", Project: project}))
	return actor{r, testenv.Request{Bearer: token.Token, TCP: true}}
}

func (r *rig) member(org, role string) actor {
	login := api.Login{Email: fmt.Sprintf("%s@%s.example", role, org), Password: password}
	Must(r.Client().InOrg(org).AddMember(r.t.Context(), api.NewMember{Email: login.Email, Role: role, Password: password}))
	c := client.New(client.Options{URL: r.URL, Login: login})
	defer c.Close()
	return actor{r, testenv.Request{Session: Must(c.OpenSession(r.t.Context())), TCP: true}}
}

func (a actor) with(header, value string) actor {
	a.request.Header = a.request.Header.Clone()
	if a.request.Header == nil {
		a.request.Header = http.Header{}
	}
	a.request.Header.Set(header, value)
	return a
}

func (a actor) send(status int, method, path, body string) gjson.Result {
	a.r.t.Helper()
	a.request.Method, a.request.Path, a.request.Body = method, path, body
	resp := a.r.Do(a.request)
	if resp.Status != status {
		a.r.t.Fatalf("%s %s %s: status %d, want %d: %s", method, path, body, resp.Status, status, resp.Body)
	}
	return gjson.Parse(resp.Body)
}

func (a actor) get(status int, path string) gjson.Result {
	a.r.t.Helper()
	return a.send(status, http.MethodGet, path, "")
}

// post sends a body of names and values.
func (a actor) post(status int, path string, fields ...string) gjson.Result {
	a.r.t.Helper()
	body := map[string]string{}
	for i := 0; i < len(fields); i += 2 {
		body[fields[i]] = fields[i+1]
	}
	return a.send(status, http.MethodPost, path, string(Must(json.Marshal(body))))
}

// run starts a job, requires the prefix of its id, and returns it once it has completed.
func (a actor) run(prefix, path string, fields ...string) api.Job {
	a.r.t.Helper()
	id := a.post(http.StatusAccepted, path, fields...).Get("job_id").String()
	equal(a.r.t, "the id's prefix", id[:3], prefix)
	a.get(http.StatusOK, path+"/"+id)
	return a.r.finished(id)
}

func connectionIDs(job api.Job) (ids []string) {
	for _, row := range job.Items {
		ids = append(ids, row.ConnectionID)
	}
	return ids
}
