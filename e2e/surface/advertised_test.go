package surface

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func (s *scene) catalogue(who credential) []gjson.Result {
	return s.callAs(who, http.MethodGet, "/v1/owner/control", "").Get("actions").Array()
}

// address returns an advertised URL as a path, having checked that it is the daemon's.
func (s *scene) address(action gjson.Result) string {
	s.t.Helper()
	path, ok := strings.CutPrefix(action.Get("url").Str, s.URL)
	if !ok {
		s.t.Fatalf("%s is not at %s", action.Raw, s.URL)
	}
	return path
}

func (doc *document) operation(t *testing.T, id string) (operation, row) {
	t.Helper()
	at := slices.IndexFunc(doc.operations, func(op operation) bool { return op.id == id })
	if at < 0 {
		t.Fatalf("%s is advertised, but is no route", id)
	}
	r, ok := rowFor(doc.operations[at])
	if !ok {
		t.Fatalf("%s has no row in table_test.go", id)
	}
	return doc.operations[at], r
}

// The table says which routes a key opens, and its own test calls each of them.
func TestTheCatalogueListsExactlyWhatAKeyCanCall(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first, later := w.sceneIn(t, Got(w.Client().Session(t.Context()))(t).OrgID), w.newScene(t)
	for _, key := range []struct {
		*scene
		name string
		kind kinds
	}{{first, "org_key", orgKey}, {later, "org_key", orgKey}, {first, "project_key", projectKey}} {
		listed := map[string]gjson.Result{}
		for _, action := range key.catalogue(key.bearer(key.name)) {
			family := action.Get("family").Str
			w.doc.operation(t, family)
			if listed[family].Exists() {
				t.Errorf("%s is listed twice", family)
			}
			listed[family] = action
		}
		for _, op := range w.doc.operations {
			r, _ := rowFor(op)
			switch action := listed[op.id]; {
			case strings.HasSuffix(op.id, "_alias") && !action.Exists(): // listed under its first address
			case (r.opens&key.kind != 0 || op.accepts(key.name)) != action.Exists():
				t.Errorf("%s: the catalogue and the table differ on %s: %s", key.name, op.id, action.Raw)
			case !action.Exists():
			case r.firstOrg && key.scene != first:
				checkUnsupported(t, action)
			case action.Get("status").Str != "supported" || action.Get("method").Str != op.method || key.address(action) != op.path || action.Get("reason").Str == "":
				t.Errorf("%s %s is advertised as %s", op.method, op.path, action.Raw)
			}
		}
	}
}

func checkUnsupported(t *testing.T, action gjson.Result) {
	t.Helper()
	if action.Get("status").Str != "unsupported" || action.Get("method").Raw != "null" || action.Get("url").Raw != "null" ||
		action.Get("reason").Str == "" || action.Get("reason_code").Str == "" {
		t.Errorf("want it unsupported, with a typed reason and no method or URL: %s", action.Raw)
	}
}

const (
	inactive   = api.CodeConnectionInactive
	ingestOnly = api.CodeIngestOnly
)

// states are those of a connection, each with the refusals that set it apart.
var states = []struct {
	name    string
	enter   func(*scene, credential)
	refuses map[string]api.Code
}{
	{"idle", needs("{connection_id}"), map[string]api.Code{"cancel_run": api.CodeNoActiveRun, "manage_schedule": api.CodeNotFound}},
	{"paused", needs("{schedule}"), map[string]api.Code{"reactivate_connection": api.CodeNotRevoked}},
	{"scheduled", scheduled, map[string]api.Code{"adopt_connection": api.CodeNotDefaultAccount}},
	{"running", needs("{schedule}{run_id}"), map[string]api.Code{"run_connection": api.CodeRunAlreadyActive, "delete_connection": api.CodeRunActive}},
	{"signed in", signedInWithPIN, map[string]api.Code{"cancel_run": api.CodeNoActiveRun}},
	{"default account", defaultAccount, map[string]api.Code{"delete_connection": api.CodeDefaultAccount}},
	{"reads a file", readsAFile, map[string]api.Code{"cancel_run": api.CodeNoActiveRun}},
	{"ingest only", becomes("", "feed_id"), map[string]api.Code{"run_connection": ingestOnly, "set_schedule": ingestOnly, "upload_source": api.CodeInvalidState}},
	{"fed by a device", becomes("{device_id}", "feed_id"), map[string]api.Code{"run_connection": api.CodeLocalDevice}},
	{"revoked", thenRevoked(needs("{schedule}")), map[string]api.Code{
		"run_connection": inactive, "revoke_connection": inactive, "manage_schedule": inactive, "inspect_diagnostics": inactive,
	}},
	{"revoked default account", thenRevoked(defaultAccount), map[string]api.Code{"delete_connection": api.CodeDefaultAccount}},
}

func becomes(prerequisites, connection string) func(*scene, credential) {
	return func(s *scene, _ credential) {
		s.expand(prerequisites)
		s.made["connection_id"] = s.get(connection)
	}
}

// signedInWithPIN has the one thing that a bearer may configure beside an OAuth
// token: a secret that the owner has set.
func signedInWithPIN(s *scene, who credential) {
	signedIn(s, who)
	s.call(http.MethodPatch, "/_ref/connections/{connection_id}/config", `{"secrets":{"pin":"the-first-secret"}}`, "")
}

func thenRevoked(enter func(*scene, credential)) func(*scene, credential) {
	return func(s *scene, who credential) {
		enter(s, who)
		s.call(http.MethodPost, "/_ref/connections/{connection_id}/revoke", "", "")
	}
}

// scheduled waits out the run that a new schedule starts at once.
func scheduled(s *scene, _ credential) {
	s.call(http.MethodPut, "/_ref/connections/{connection_id}/schedule", `{"interval_seconds":3600}`, "")
	var runID string
	testenv.Eventually(s.t, "the schedule to fire", func() bool {
		runID = s.call(http.MethodGet, "/_ref/connections/{connection_id}", "", "active_run_id")
		return runID != ""
	})
	s.call(http.MethodPost, "/_ref/runs/"+runID+"/cancel", "", "")
}

func TestEveryAdvertisedActionInEveryState(t *testing.T) {
	testenv.Exhaustive(t)
	t.Parallel()
	w := newWorld(t)
	supportedSomewhere := map[string]bool{}
	for _, state := range states {
		t.Run(state.name, func(t *testing.T) {
			enter := func() (*scene, []gjson.Result) {
				s := w.newScene(t)
				state.enter(s, credential{})
				listed := s.callAs(s.bearer("org_key"), http.MethodGet, "/v1/owner/connections", "")
				return s, listed.Get(s.expand(`data.#(connection_id=="{connection_id}").supported_actions`)).Array()
			}
			s, actions := enter()
			refused := map[string]api.Code{}
			for i := range actions {
				family := actions[i].Get("family").Str
				refused[family] = api.Code(actions[i].Get("reason_code").Str)
				supportedSomewhere[family] = supportedSomewhere[family] || refused[family] == ""
				if changed := s.tryAction(actions[i]); changed {
					s.stopRun()
					s, actions = enter()
				}
			}
			for family, code := range state.refuses {
				if refused[family] != code {
					t.Errorf("%s has the reason %q, want %s", family, refused[family], code)
				}
			}
		})
	}
	for _, op := range w.doc.operations {
		_, listed := supportedSomewhere[op.id]
		changesOne := op.method != http.MethodGet && strings.HasPrefix(op.path, "/v1/owner/connections/{connection_id}")
		// Like an ingest, an upload of blobs names a stream, so the connection has no one address for it.
		changesOne = changesOne && op.id != "upload_connection_blobs"
		if (listed || changesOne) && !supportedSomewhere[op.id] {
			t.Errorf("no state offers %s", op.id)
		}
	}
}

// tryAction calls an action as advertised, or where it would be if it is
// unsupported, and reports whether that may have changed the connection.
func (s *scene) tryAction(action gjson.Result) (changed bool) {
	op, r := s.doc.operation(s.t, action.Get("family").Str)
	if op.id == "move_connection" && s.made["oauth_id"] != "" {
		r.body = `{"project_id":"{project_id}"}` // it cannot leave its OAuth client behind
	}
	if action.Get("status").Str == "supported" {
		resp := s.send(s.bearer("org_key"), action.Get("method").Str, s.address(action), s.expand(r.body))
		if resp.Status >= http.StatusMultipleChoices {
			s.t.Errorf("%s got %d %s", action.Raw, resp.Status, resp.Body)
		}
		return op.method != http.MethodGet
	}
	checkUnsupported(s.t, action)
	path := s.expand(strings.Replace(op.path, "{run_id}", "run_22222222", 1))
	if resp := s.send(s.bearer("org_key"), op.method, path, s.expand(r.body)); string(codeOf(resp)) != action.Get("reason_code").Str {
		s.t.Errorf("%s got %d %s", action.Raw, resp.Status, resp.Body)
	}
	return false
}

// stopRun leaves the scene no run, nor a schedule to start one, that could take
// the slot of a later scene's.
func (s *scene) stopRun() {
	s.send(s.asOwner(), http.MethodPost, s.expand("/_ref/connections/{connection_id}/revoke"), "")
}

func TestNamingOnlyAConnectorIsAmbiguousEverywhere(t *testing.T) {
	t.Parallel()
	s := newWorld(t).newScene(t)
	byStatus := map[string][]string{}
	for _, status := range []string{"active", "active", "revoked", "revoked"} {
		delete(s.made, "connection_id")
		byStatus[status] = append(byStatus[status], s.get("connection_id"))
		if status == "revoked" {
			s.call(http.MethodPost, "/_ref/connections/{connection_id}/revoke", "", "")
		}
	}
	before, tried := s.call(http.MethodGet, "/_ref/connections", "", "data"), 0
	for _, action := range s.catalogue(s.bearer("org_key")) {
		op, r := s.doc.operation(t, action.Get("family").Str)
		if !strings.HasPrefix(op.path, "/v1/owner/connectors/") {
			continue
		}
		tried++
		want := byStatus["active"]
		if r.name == "reactivate_connection" {
			want = byStatus["revoked"]
		}
		resp := s.send(s.bearer("org_key"), op.method, s.expand(op.path), s.expand(r.body))
		refusal := gjson.Get(resp.Body, "error")
		if resp.Status != http.StatusConflict || codeOf(resp) != api.CodeAmbiguousConnection || refusal.Get("retry_with").Str != "connection_id" ||
			refusal.Get("available_connections.#.connection_id").Raw != `["`+strings.Join(want, `","`)+`"]` {
			t.Errorf("%s got %d %s", op.id, resp.Status, resp.Body)
		}
	}
	if after := s.call(http.MethodGet, "/_ref/connections", "", "data"); after != before || tried < 10 {
		t.Errorf("%d ambiguous requests changed\n%s\nto\n%s", tried, before, after)
	}
}
