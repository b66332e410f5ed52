package surface

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/ids"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
)

// agent is a scene as its org key sees it.
type agent struct{ *scene }

func newAgent(t *testing.T) agent {
	t.Parallel()
	return agent{newWorld(t).newScene(t)}
}

func (a agent) do(request, body string) gjson.Result {
	a.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	return a.callAs(a.bearer("org_key"), method, path, body)
}

// want fails unless each path, given in turn with its value, has that value.
func (a agent) want(answer gjson.Result, pairs ...string) {
	a.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if got := answer.Get(a.expand(pair[0])); got.String() != a.expand(pair[1]) {
			a.t.Errorf("%s is %s, want %s", pair[0], got.Raw, a.expand(pair[1]))
		}
	}
}

func (a agent) mentions(text string, words ...string) {
	a.t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			a.t.Errorf("%q is not in: %s", word, text)
		}
	}
}

func TestADeleteByIDTakesOneConnectionAndLeavesItsDevice(t *testing.T) {
	a := newAgent(t)
	enrolled := a.callAs(a.asOwner(), http.MethodPost, "/_ref/devices", `{"name":"laptop","connection_ids":["{feed_id}"],"connector_ids":["notes"],"project_id":"{project_id}"}`)
	a.made["device_token"], a.made["connection_id"] = enrolled.Get("device_token").Str, enrolled.Get(`connections.#(connector_id=="notes").connection_id`).Str
	for _, id := range []string{"{feed_id}", "{connection_id}"} {
		a.callAs(a.bearer("device_token"), http.MethodPost, "/v1/ingest/notes?connection_id="+id, note)
	}
	a.want(a.do("DELETE "+oneConnection, ""), "deleted_record_count", "1", "device_refs_cleared", "1")
	a.want(a.do("GET /v1/owner/connections", ""), "data.#.connection_id", `["{feed_id}"]`, "data.0.record_count", "1")
	a.want(a.do("GET /v1/owner/devices", ""), "data.0.status", "active", "data.0.connections.#.connection_id", `["{feed_id}"]`)
	a.callAs(a.bearer("device_token"), http.MethodPost, "/v1/ingest/notes?connection_id={feed_id}", note)
	a.want(a.do("GET /v1/owner/audit?type=delete", "").Get("data.0.data"),
		"actor_kind", "owner_agent", "client_name", "org key", "connection_id", "{connection_id}", "operation", "delete", "outcome", "succeeded",
		"deletion_summary.deleted_record_count", "1", "deletion_summary.device_refs_cleared", "1")
}

func TestMCPOffersNoControlAction(t *testing.T) {
	a := newAgent(t)
	a.get("run_id")
	tools := a.callAs(a.bearer("grant_token"), http.MethodPost, "/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`)
	a.want(tools, "result.tools.#.name", `["aggregate","fetch","query_records","schema","search"]`)
	for _, family := range []string{"delete_connection", "cancel_run", "manage_event_subscriptions", "query_records"} {
		call := a.expand(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"` + family + `","arguments":{"connection_id":"{connection_id}","run_id":"{run_id}"}}}`)
		for _, key := range []string{"org_key", "project_key"} {
			resp := a.send(a.bearer(key), http.MethodPost, "/mcp", call)
			if resp.Status != http.StatusForbidden || codeOf(resp) != api.CodePermission {
				t.Errorf("%s with the %s got %d %s", family, key, resp.Status, resp.Body)
			}
			a.mentions(resp.Body, "grants create", "/v1/owner/control")
		}
		a.send(a.bearer("grant_token"), http.MethodPost, "/mcp", call)
	}
	a.want(a.do("GET "+oneConnection, ""), "active_run_id", "{run_id}")
}

func TestCancelIsAdvertisedAsHarmlessAndServed(t *testing.T) {
	a := newAgent(t)
	action := a.do("GET /v1/owner/control", "").Get(`actions.#(family=="cancel_run")`)
	a.mentions(action.Get("reason").Str, "non-destructive", "run_connection", "revoke_connection", "delete_connection")
	a.want(action, "status", "supported")
	a.want(a.do(action.Get("method").Str+" "+a.address(action), ""), "run_id", "{run_id}", "status", "cancel_requested")
}

func TestTheMetadataIsTheSameForEveryOwner(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	s := w.sceneIn(t, Got(w.Client().Session(t.Context()))(t).OrgID)
	metadata := func() gjson.Result {
		return s.callAs(credential{}, http.MethodGet, "/.well-known/oauth-protected-resource", "")
	}
	before := metadata()
	s.expand("{id}{grant_id}{device_id}{auth_config_id}{token}")
	if after := metadata(); after.Raw != before.Raw || strings.Contains(after.Raw, s.org) {
		t.Errorf("the metadata tells of its owner:\n%s", after.Raw)
	}
	surface := before.Get("pdpp_owner_agent_onboarding.control_surface")
	served := s.callAs(s.bearer("org_key"), http.MethodGet, strings.TrimPrefix(surface.Get("entrypoint").Str, s.URL), "")
	var public []string
	for _, action := range served.Get("actions").Array() {
		if url := action.Get("url").Str; !strings.Contains(url, "/v1/jobs/") {
			public = append(public, action.Raw)
		}
	}
	if want, got := "["+strings.Join(public, ",")+"]", surface.Get("actions").Raw; got != want {
		t.Errorf("less its internal routes, the entrypoint serves\n%s\nand the metadata has\n%s", want, got)
	}
}

func TestAmazonAccountsAreConnectionsOfOneTemplate(t *testing.T) {
	a := newAgent(t)
	exports := t.TempDir()
	a.call(http.MethodPost, "/_ref/allowed-paths/allow", `{"path":"`+exports+`"}`, "")
	add := func(name string) {
		a.made[name] = a.do("POST /v1/owner/connections", `{"connector_id":"amazon","display_name":"`+name+`","settings":{"path":"`+exports+`"}}`).Get("connection_id").Str
	}
	add("home")
	a.want(a.do("GET /v1/owner/connections", ""), "data.#.connection_id", `["{home}"]`, "data.0.connector_id", "amazon", "data.0.connector_key", "amazon", "data.0.display_name", "home")
	add("work")
	a.want(a.do("GET /v1/owner/connections", ""), "data.#.connection_id", `["{home}","{work}"]`, "data.#.connector_id", `["amazon","amazon"]`)
	a.want(a.do("GET /v1/owner/connector-templates", "").Get(`data.#(connector_id=="amazon")`),
		"object", "owner_connector_template", "connection_id", "", "connections.#.connection_id", `["{home}","{work}"]`)
	a.do("POST /v1/owner/connections/{work}/revoke", "")
	a.want(a.do("GET /v1/owner/connections", ""), "data.#.status", `["active","revoked"]`)
}

func TestAnOAuthIntentWaitsForItsOwner(t *testing.T) {
	a := newAgent(t)
	intent := a.do("POST /v1/owner/connections/intents", `{"connector_id":"{oauth_connector}","auth_config_id":"{auth_config_id}"}`)
	a.want(intent, "next_step.kind", "open_url", "connection_active", "false")
	a.want(a.do("GET /v1/owner/audit?type=initiate", ""), "data.#.data.next_step_kind", `["open_url"]`, "data.0.actor_type", "owner_agent")
	a.want(a.do("GET /v1/owner/connections", ""), "data.#", "0")
	if status, page, err := oauthmock.Browse(intent.Get("next_step.url").Str); err != nil || status != http.StatusOK {
		t.Fatalf("the owner's browser got %d, %v: %s", status, err, page)
	}
	a.want(a.do("GET /v1/owner/connections", ""), "data.#.status", `["active"]`)
}

func (a agent) install(extra string) {
	manifest := `{"connector_key":"shop",` + extra + notesStream + `}`
	Got(a.owner.InstallConnector(a.t.Context(), api.InstallConnector{Manifest: []byte(manifest), Command: []string{"/bin/sh"}}))(a.t)
}

func TestABrowserIntentLeavesSigningInToTheOwner(t *testing.T) {
	a := newAgent(t)
	a.install(`"runtime_requirements":{"bindings":{"browser":{"required":true}}},`)
	intent := a.do("POST /v1/owner/connections/intents", `{"connector_id":"shop"}`)
	a.want(intent, "connector_modality", "browser_bound", "next_step.kind", "manual_runbook", "connection_active", "false")
	a.mentions(intent.Get("next_step.reason").Str, "browser", "second factor", "a bearer token can do neither")
	if resp := a.send(a.bearer("org_key"), http.MethodPost, "/_ref/intents/"+intent.Get("intent_id").Str+"/complete", "{}"); resp.Status != http.StatusUnauthorized {
		t.Errorf("a bearer took the owner's step: %d %s", resp.Status, resp.Body)
	}
	a.want(a.do("GET /v1/owner/connections", ""), "data.#", "0")
}

func TestAnUnsupportedIntentSaysWhy(t *testing.T) {
	a := newAgent(t)
	a.install("")
	checkUnsupported(t, a.do("GET /v1/owner/connector-templates/shop", "").Get("supported_actions.0"))
	for _, key := range []string{"shop", "unheard-of"} {
		intent := a.do("POST /v1/owner/connections/intents", `{"connector_id":"`+key+`"}`)
		a.want(intent, "next_step.kind", "unsupported", "support_state", "unsupported")
		a.mentions(intent.Get("next_step.reason").Str, "connector")
		a.mentions(intent.Get("next_step.command").Str, "pdppctl ")
	}
}

func TestSubscriptionsAreAdvertisedOnceAndOnNoConnection(t *testing.T) {
	a := newAgent(t)
	action := a.do("GET /v1/owner/control", "").Get(`actions.#(family=="manage_event_subscriptions")`)
	a.want(action, "status", "supported", "url", a.URL+"/v1/event-subscriptions")
	a.want(a.do(action.Get("method").Str+" "+a.address(action), ""), "data.#", "0")
	if actions := a.do("GET "+oneConnection, "").Get("supported_actions.#.family").Raw; strings.Contains(actions, "subscription") || !strings.Contains(actions, "rename") {
		t.Errorf("a connection offers %s", actions)
	}
}

func TestARenameIsAttributedAndShowsEverywhere(t *testing.T) {
	a := newAgent(t)
	a.expand("{id}{grant_id}")
	a.do("PATCH "+oneConnection, `{"display_name":"Home"}`)
	a.want(a.do("GET /v1/owner/audit?type=rename", ""), "data.#.actor_type", `["owner_agent"]`, "data.0.data.client_name", "org key", "data.0.object_id", "{connection_id}")
	for _, path := range []string{"/v1/owner/connections", "/v1/streams", "/v1/streams/notes/records?connection_id={connection_id}"} {
		a.want(a.do("GET "+path, ""), "data.0.display_name", "Home")
	}
	a.want(a.do("GET /v1/owner/connector-templates/notes", ""), "connections.0.display_name", "Home")
	a.want(a.callAs(a.bearer("grant_token"), http.MethodGet, "/v1/streams/notes/records", ""), "data.0.display_name", "Home")
}

// A token pasted where something else belongs must be neither echoed nor recorded.
func TestARefusalKeepsNoSecretThatItWasSent(t *testing.T) {
	a := newAgent(t)
	pasted := ids.Secret()
	var answers strings.Builder
	for _, op := range a.doc.operations {
		r, _ := rowFor(op)
		who := a.bearer("org_key")
		if r.opens&sessions != 0 {
			who = a.asOwner()
		}
		misplace := func(text string) string { return placeholder.ReplaceAllString(text, pasted) }
		if r.query != "" {
			op.path += "?" + r.query
		}
		if misplace(op.path+r.body) == op.path+r.body || strings.Contains(r.body, "{unique}") { // a name is the caller's to choose
			continue
		}
		if resp := a.send(who, op.method, misplace(op.path), misplace(r.body)); resp.Status >= http.StatusBadRequest {
			answers.WriteString(op.id + " " + resp.Body)
		}
	}
	transcript := filepath.Join(t.TempDir(), "errors")
	NoError(t, os.WriteFile(transcript, []byte(answers.String()), 0o600))
	if err := testenv.Leaks(a.Home, transcript, pasted[:32]); err != nil || strings.Count(answers.String(), "\n") < 100 {
		t.Errorf("in %d refusals: %v", strings.Count(answers.String(), "\n"), err)
	}
}
