package orgs_test

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	"pdpp/pkg/api"
)

const (
	// private is in every name and record of the project that the key must not reach.
	private  = "privatetext"
	manifest = `{"connector_key":"notes","runtime_requirements":{"bindings":{"network":{"required":true}}},
		"streams":[{"name":"notes","primary_key":["id"],"query":{"search":{"lexical_fields":["text"]}},
		"schema":{"type":"object","properties":{"id":{"type":"string"},"text":{"type":"string"}}}}]}`
	program = `read -r start; echo '{"type":"DONE","status":"succeeded","records_emitted":0}'; cat >/dev/null`
)

// furnish fills the default project with one of everything, and returns what
// each wildcard of a route stands for there.
func furnish(t *testing.T, d *testenv.Daemon, key string) map[string]string {
	names := map[string]string{"{connector_id}": "notes", "{stream}": "notes", "{key}": "n1", "{id}": "n1"}
	session := d.Session()
	create := func(path, body string, fields ...string) {
		t.Helper()
		request := testenv.Request{Method: http.MethodPost, Path: fill(names, path), Body: fill(names, body), Bearer: key, Session: session}
		resp := d.Do(request)
		for _, field := range fields {
			if names["{"+field+"}"] = gjson.Get(resp.Body, field).String(); names["{"+field+"}"] == "" {
				t.Fatalf("%s gave no %s: %d %s", path, field, resp.Status, resp.Body)
			}
		}
	}
	callback := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(callback.Close)
	const named = `"name":"` + private + `","display_name":"` + private + `","connector_id":"notes"`
	create("/v1/owner/connections", `{`+named+`}`, "connection_id", "project_id", "auth_config_id", "org_id")
	create("/v1/jobs/project/revoke", `{"connection_id":"{connection_id}"}`, "job_id")
	if _, err := d.Client().Job(t.Context(), names["{job_id}"], api.JobQuery{WaitMillis: testenv.Patience.Milliseconds()}); err != nil {
		t.Fatal(err)
	}
	create("/v1/owner/connections/{connection_id}/reactivate", "", "connection_id")
	create("/v1/ingest/notes?connector_id=notes", `{"key":"n1","data":{"id":"n1","text":"parcel `+private+`"}}`, "records_accepted")
	create("/v1/blobs?connector_id=notes&stream=notes&record_key=n1&mime_type=text/plain", private, "blob_id")
	create("/v1/owner/connections/{connection_id}/run", "", "run_id", "trace_id")
	if _, err := d.Client().WaitRun(t.Context(), names["{run_id}"], testenv.Patience); err != nil {
		t.Fatal(err)
	}
	const rule = `"query":"text:=` + private + `","always":true,"connection_ids":["{connection_id}"]`
	create("/v1/owner/records/erase-preview", `{`+rule+`}`, "plan_id")
	create("/v1/owner/records/erase", `{`+rule+`,"confirm_id":"{plan_id}"}`, "rule_id")
	create("/v1/owner/grants", `{"client_name":"`+private+`","connection_ids":["{connection_id}"],"streams":[{"name":"notes"}]}`, "grant_id")
	create("/v1/owner/connections/intents", `{`+named+`}`, "intent_id")
	create("/v1/event-subscriptions", `{"callback_url":"`+callback.URL+`/`+private+`"}`, "subscription_id")
	create("/_ref/devices", `{"name":"`+private+`","connector_ids":["mbox"]}`, "device_id")
	create("/_ref/tokens", `{"name":"`+private+`","project_id":"default"}`, "token_id", "client_id")
	return names
}

var wildcard = regexp.MustCompile(`\{[a-z_]+\}`)

func fill(names map[string]string, text string) string {
	return wildcard.ReplaceAllStringFunc(text, func(name string) string { return cmp.Or(names[name], name) })
}

// The routes come from the catalogue, so a new one is covered without being named here.
func TestAProjectKeyReachesNothingOutsideOnAnyRoute(t *testing.T) {
	d := testenv.Start(t, testenv.Options{})
	owner, ctx, orgKey := d.Client(), t.Context(), d.Bearer()
	if _, err := owner.InstallConnector(ctx, api.InstallConnector{Manifest: []byte(manifest), Command: []string{"/bin/sh", "-c", program}}); err != nil {
		t.Fatal(err)
	}
	names := furnish(t, d, orgKey)
	if _, err := owner.CreateProject(ctx, api.NewProject{Name: "work"}); err != nil {
		t.Fatal(err)
	}
	workKey, err := owner.CreateToken(ctx, api.NewToken{Name: "work", Project: "work"})
	if err != nil {
		t.Fatal(err)
	}
	asOrg := func(path string) testenv.Response {
		return d.Do(testenv.Request{Method: http.MethodGet, Path: fill(names, path), Bearer: orgKey})
	}
	state := func() (all string) {
		for _, path := range []string{"connections/{connection_id}", "connections/{connection_id}/records", "connections/{connection_id}/blobs",
			"runs", "grants", "devices", "intents/{intent_id}", "auth-configs/{auth_config_id}"} {
			all += asOrg("/v1/owner/" + path).Body
		}
		return all + gjson.Get(asOrg("/v1/owner/tokens").Body, "data.#.status").Raw
	}
	before := state()

	const body = `{"display_name":"x","name":"x","client_name":"x","connector_id":"notes","project_id":"{project_id}",
		"connection_ids":["{connection_id}"],"streams":[{"name":"notes"}],"interval_seconds":3600,"settings":{"a":"b"},"enabled":false}`
	queries := []string{"", "?connector_id=notes", "?connection_id={connection_id}", "?connector_id=notes&connector_instance_id={connection_id}",
		"?project_id={project_id}", "?auth_config_id={auth_config_id}", "?trace_id={trace_id}", "?q=parcel"}
	var shownToOrg int
	for _, action := range gjson.Get(asOrg("/v1/owner/control").Body, "actions").Array() {
		method, template := action.Get("method").String(), strings.TrimPrefix(action.Get("url").String(), d.URL)
		path := fill(names, template)
		if wildcard.MatchString(path) {
			t.Fatalf("furnish makes nothing for %s", path)
		}
		for _, query := range queries {
			request := testenv.Request{Method: method, Path: path + fill(names, query), Bearer: workKey.Token}
			if method != http.MethodGet {
				request.Body = fill(names, body)
			} else if strings.Contains(asOrg(request.Path).Body, private) {
				shownToOrg++
			}
			resp := d.Do(request)
			leaks := strings.Contains(resp.Body, private)
			for name, id := range names {
				namesOutsider := strings.HasSuffix(name, "_id}") && name != "{connector_id}" && name != "{org_id}"
				// The key's own refusals, which it may list, repeat the ids that it sent.
				echoes := resp.Status >= 400 && strings.Contains(request.Path+request.Body, id) || strings.HasSuffix(path, "/audit") || strings.HasSuffix(path, "/traces")
				leaks = leaks || namesOutsider && (strings.Contains(resp.Body, id) && !echoes || strings.Contains(path, id) && resp.Status < 400)
			}
			if leaks || resp.Status >= 500 {
				t.Errorf("%s %s: %d %s", method, request.Path, resp.Status, resp.Body)
			}
		}
	}
	if shownToOrg < 20 {
		t.Errorf("only %d of the requests show the org's key anything private, so they prove little", shownToOrg)
	}
	if after := state(); after != before {
		t.Errorf("the other project changed from\n%s\nto\n%s", before, after)
	}
}
