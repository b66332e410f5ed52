package surface

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// world is a daemon with the connectors and mocks that scenes use.
type world struct {
	*testenv.Daemon
	doc      *document
	session  string
	provider *oauthmock.Server
	// receiver verifies any subscription.
	receiver string
	serial   atomic.Int64
}

const notesStream = `"streams":[{"name":"notes","primary_key":["id"],"query":{"aggregations":{"count":true}},"schema":{"type":"object","properties":{"id":{"type":"string"},"text":{"type":"string"},"blob_ref":{"type":"object"}}}}]`

// askingProgram runs until it is answered or stopped. Its question carries its
// upload token, split so that the daemon does not redact it.
const askingProgram = `read -r start
echo '{"type":"INTERACTION","request_id":"q","kind":"manual_action","message":"'"$(echo "$PDPP_OWNER_TOKEN" | sed 's/./& /g')"'"}'
read -r answer
echo '{"type":"DONE","status":"succeeded","records_emitted":0}'`

func newWorld(t *testing.T) *world {
	w := &world{Daemon: testenv.Start(t, testenv.Options{}), provider: oauthmock.Start(t)}
	w.doc, w.session = fetchDocument(t, w.Daemon), w.Session()
	owner := w.Client()
	oauthmock.Install(t, owner)
	Got(owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: manifest("feed")}))(t)
	Got(owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: manifest("notes"), Command: []string{"/bin/sh", "-c", askingProgram}}))(t)
	const readsFiles = `{"connector_key":"files","setup":{"settings":[{"name":"path","path":true,"required":true}]},"streams":[{"name":"notes"}]}`
	Got(owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(readsFiles)}))(t)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var event api.Event
		_ = json.NewDecoder(r.Body).Decode(&event)
		fmt.Fprintf(w, `{"challenge":%q}`, event.Data.Challenge)
	}))
	t.Cleanup(receiver.Close)
	w.receiver = receiver.URL
	return w
}

func manifest(key string) json.RawMessage {
	return json.RawMessage(`{"connector_key":"` + key + `",` + notesStream + `}`)
}

// private is in every name and record that a scene makes.
const private = "insider"

// scene is an org of its own, with one project in which things are made when a
// request first names them by a {placeholder}.
type scene struct {
	*world
	t     *testing.T
	org   string
	owner *client.Client
	made  map[string]string
}

func (w *world) newScene(t *testing.T) *scene {
	return w.sceneIn(t, w.sceneIn(t, "").call(http.MethodPost, "/_ref/orgs", `{"name":"{unique}"}`, "org_id"))
}

func (w *world) sceneIn(t *testing.T, org string) *scene {
	owner := newClient(t, client.Options{Socket: w.Socket, Session: w.session, Org: org})
	return &scene{world: w, t: t, org: org, owner: owner, made: map[string]string{}}
}

var placeholder = regexp.MustCompile(`\{(\w+)\}`)

func (s *scene) expand(text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(match string) string { return s.get(strings.Trim(match, "{}")) })
}

// get returns the scene's thing of that name, making it if need be.
func (s *scene) get(name string) string {
	switch name {
	case "unique":
		return fmt.Sprintf("name-%d", s.serial.Add(1))
	case "org_id":
		return s.org
	case "stream", "connector_id":
		return "notes"
	case "oauth_connector":
		return oauthmock.ConnectorKey
	case "receiver":
		return s.receiver
	}
	if _, ok := s.made[name]; !ok {
		s.made[name] = s.make(name)
	}
	return s.made[name]
}

// call makes a request as the machine's owner, and returns one field of its answer.
func (s *scene) call(method, path, body, field string) string {
	s.t.Helper()
	return s.callAs(s.asOwner(), method, path, body).Get(field).String()
}

func (s *scene) callAs(who credential, method, path, body string) gjson.Result {
	s.t.Helper()
	resp := s.send(who, method, s.expand(path), s.expand(body))
	if resp.Status >= http.StatusBadRequest {
		s.t.Fatalf("setting the scene: %s %s: %d %s", method, path, resp.Status, resp.Body)
	}
	return gjson.Parse(resp.Body)
}

// credential is what a request presents, and the org in whose log it is audited.
type credential struct {
	bearer, cookie, org string
}

func (s *scene) asOwner() credential { return credential{cookie: s.session, org: s.org} }

func (s *scene) bearer(name string) credential { return credential{bearer: s.get(name), org: s.org} }

func (s *scene) send(who credential, method, path, body string) testenv.Response {
	s.t.Helper()
	req := testenv.Request{
		Method: method, Path: path, Body: body, Bearer: who.bearer, Session: who.cookie,
		Header: http.Header{"Accept": {"application/json, text/event-stream"}, "X-Pdpp-Collector-Protocol": {"1"}},
	}
	if who.cookie != "" {
		req.Header.Set(api.HeaderOrgID, who.org)
	}
	return Got(testenv.Send(s.Socket, s.URL, req))(s.t)
}

// keep makes something, notes the fields that come with it under other names,
// and returns the one wanted.
func (s *scene) keep(path, body, wanted string, fields map[string]string) string {
	answer := s.callAs(s.asOwner(), http.MethodPost, path, body)
	for name, field := range fields {
		s.made[name] = answer.Get(field).Str
	}
	return s.made[wanted]
}

const password = "a-member's-password"

func (s *scene) make(name string) string {
	const post = http.MethodPost
	switch name {
	case "keyring":
		path := filepath.Join(s.t.TempDir(), "keyring")
		Got(keyring.Create(path))(s.t).Close()
		return path
	case "project_id":
		return s.call(post, "/_ref/projects", `{"name":"insider"}`, name)
	case "connection_id":
		return s.call(post, "/_ref/connections", `{"connector_id":"notes","display_name":"insider","project_id":"{project_id}"}`, name)
	case "verification":
		id := s.call(post, "/_ref/connections/{connection_id}/verify", "", "run_id")
		s.call(post, "/_ref/runs/"+id+"/cancel", "", "")
		Got(s.owner.WaitRun(s.t.Context(), id, testenv.Patience))(s.t)
		return id
	case "source_instance_id":
		return s.get("feed_id")
	case "feed_id":
		return s.call(post, "/_ref/connections", `{"connector_id":"feed","display_name":"insider","project_id":"{project_id}"}`, "connection_id")
	case "blob_id":
		return s.callAs(s.bearer("org_key"), post, "/v1/blobs?connection_id={connection_id}&stream=notes&mime_type=text/plain", private).Get(name).Str
	case "id", "key":
		s.call(post, "/_ref/ingest/notes?connection_id={connection_id}", `{"key":"n1","data":{"id":"n1","text":"insider","blob_ref":{"blob_id":"{blob_id}"}}}`, "")
		return "n1"
	case "plan_id":
		s.get("key")
		return s.call(post, "/_ref/records/erase-preview", `{"query":"insider","connection_ids":["{connection_id}"]}`, name)
	case "rule_id", "other_rule_id":
		terms := `"query":"insider-` + name + `","always":true`
		plan := s.call(post, "/_ref/records/erase-preview", "{"+terms+"}", "plan_id")
		return s.call(post, "/_ref/records/erase", "{"+terms+`,"confirm_id":"`+plan+`"}`, "rule_id")
	case "schedule":
		return s.call(http.MethodPut, "/_ref/connections/{connection_id}/schedule", `{"interval_seconds":3600,"enabled":false}`, "created_at")
	case "run_id", "trace_id":
		s.keep("/_ref/connections/{connection_id}/run", "", name, map[string]string{"run_id": "run_id", "trace_id": "trace_id"})
		s.get("run_token")
		return s.made[name]
	case "run_token":
		return s.awaitRunToken()
	case "org_key":
		return s.call(post, "/_ref/tokens", `{"name":"org key"}`, "token")
	case "project_key":
		return s.call(post, "/_ref/tokens", `{"name":"insider","project_id":"{project_id}"}`, "token")
	case "sibling_key":
		return s.call(post, "/_ref/tokens", `{"name":"sibling","project_id":"default"}`, "token")
	case "token_id", "client_id", "token":
		return s.keep("/_ref/tokens", `{"name":"insider","project_id":"{project_id}"}`, name, map[string]string{"token_id": "token_id", "client_id": "client_id", "token": "token"})
	case "grant_id", "grant_token":
		return s.keep("/_ref/grants", `{"client_name":"insider","connection_ids":["{connection_id}"]}`, name, map[string]string{"grant_id": "grant_id", "grant_token": "token"})
	case "device_id", "device_token":
		return s.keep("/_ref/devices", `{"name":"insider","project_id":"{project_id}","connection_ids":["{feed_id}"]}`, name, map[string]string{"device_id": "device_id", "device_token": "device_token"})
	case "intent_id":
		return s.call(post, "/_ref/connections/intents", `{"connector_id":"amazon","display_name":"insider","project_id":"{project_id}"}`, name)
	case "enrollment_code":
		return s.call(post, "/_ref/connections/intents", `{"connector_id":"feed","project_id":"{project_id}"}`, "next_step.enrollment_code")
	case "auth_config_id":
		return s.provider.AuthConfig(s.t, s.owner, s.get("project_id"), private)
	case "oauth_id":
		return oauthmock.Connect(s.t, s.owner, s.get("auth_config_id"))
	case "member_id":
		s.made["email"] = s.get("unique") + "@example.com"
		return s.call(post, "/_ref/members", `{"email":"{email}","password":"`+password+`"}`, name)
	case "user_code", "device_code":
		return s.keep("/oauth/device_authorization", "client_id=pdpp_cli", name, map[string]string{"user_code": "user_code", "device_code": "device_code"})
	case "app_id":
		return s.call(post, "/oauth/register", `{"redirect_uris":["https://app.example/back"]}`, "client_id")
	case "request_id", "attempt_id", "polling_code":
		return s.keep("/agent-connect", `{"client_name":"app"}`, name, map[string]string{"request_id": "user_code", "attempt_id": "id", "polling_code": "polling_code"})
	case "revision":
		s.get("connection_id")
		return s.call(post, "/_ref/grant-requests/{request_id}/review", "", name)
	case "spare_connector":
		return Got(s.owner.InstallConnector(s.t.Context(), api.InstallConnector{Manifest: manifest(s.get("unique"))}))(s.t).ConnectorKey
	case "job_id":
		spare := s.call(post, "/_ref/connections", `{"connector_id":"feed","project_id":"{project_id}"}`, "connection_id")
		return s.finishedJob(`{"connection_id":"` + spare + `"}`)
	case "org_job_id":
		return s.finishedJob(`{"org_id":"{org_id}"}`)
	}
	s.t.Fatalf("no scene knows how to make {%s}: add it to make", name)
	return ""
}

func (s *scene) finishedJob(scope string) string {
	id := s.call(http.MethodPost, "/_ref/jobs/revoke", scope, "job_id")
	s.call(http.MethodGet, "/_ref/jobs/revoke/"+id+"?wait_ms=60000", "", "")
	return id
}

func (s *scene) awaitRunToken() (token string) {
	id := s.get("run_id")
	s.t.Cleanup(func() { s.send(s.asOwner(), http.MethodPost, "/_ref/runs/"+id+"/cancel", "") })
	testenv.Eventually(s.t, "the run's question", func() bool {
		token = strings.ReplaceAll(s.call(http.MethodGet, "/_ref/runs/"+id, "", "interaction.message"), " ", "")
		return token != ""
	})
	return token
}

// subscribe gives who a subscription of its own, as {subscription_id}.
func (s *scene) subscribe(who credential) {
	root := "/v1"
	if who.cookie != "" {
		root = "/_ref"
	}
	path := root + "/event-subscriptions"
	id := s.callAs(who, http.MethodPost, path, `{"callback_url":"{receiver}/insider"}`).Get("subscription_id").Str
	testenv.Eventually(s.t, "the handshake", func() bool { return s.callAs(who, http.MethodGet, path+"/"+id, "").Get("status").Str == "active" })
	s.made["subscription_id"] = id
}

// memberSession signs in a new member of the scene's org.
func (s *scene) memberSession(role string) credential {
	login := api.Login{Email: s.get("unique") + "@example.com", Password: password}
	Got(s.owner.AddMember(s.t.Context(), api.NewMember{Email: login.Email, Password: password, Role: role}))(s.t)
	return credential{cookie: Got(newClient(s.t, client.Options{Socket: s.Socket, Login: login}).OpenSession(s.t.Context()))(s.t), org: s.org}
}

// furnished returns a scene that has one of everything.
func (w *world) furnished(t *testing.T) *scene {
	s := w.newScene(t)
	s.expand("{org_job_id}{job_id}{id}{rule_id}{other_rule_id}{verification}{schedule}{run_id}{token}{grant_id}{device_id}{intent_id}{auth_config_id}{member_id}{project_key}")
	s.subscribe(s.bearer("project_key"))
	return s
}
