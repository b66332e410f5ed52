// Package consent tests, through the real daemon, how an app comes to a grant.
package consent

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// world is a daemon with a journal in it, and its owner.
type world struct {
	*testenv.Daemon
	t     *testing.T
	owner *client.Client
	// home is the journal's first connection.
	home string
}

const manifest = `{"connector_key": "journal", "version": "1.2.0", "display_name": "Journal",
 "profiles": [{"id": "headlines", "label": "Headlines", "streams": [{"name": "entries", "view": "summary"}]}],
 "streams": [
  {"name": "entries", "primary_key": ["id"], "cursor_field": "at", "consent_time_field": "at",
   "display": {"label": "Diary entries", "detail": "What you wrote each day."},
   "views": [{"id": "summary", "fields": ["at", "title"]}, {"id": "broken", "fields": ["mood"]}],
   "schema": {"required": ["id"], "properties": {"id": {"type": "string"}, "at": {"type": "string", "format": "date-time"},
    "title": {"type": "string"}, "text": {"type": "string"}}}},
  {"name": "ranks", "primary_key": ["id", "year"], "selection": {"fields": false, "resources": true},
   "schema": {"properties": {"id": {"type": "string"}, "year": {"type": "string"}}}}]}`

const entries = `{"key":"jan","data":{"id":"jan","at":"2026-01-10T09:00:00Z","title":"Snow","text":"The bakery was shut"}}
{"key":"feb","data":{"id":"feb","at":"2026-02-10T09:00:00Z","title":"Thaw","text":"A heron by the weir"}}`

func newWorld(t *testing.T) *world {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	w := &world{Daemon: d, t: t, owner: d.Client()}
	w.install(manifest)
	w.home = w.connect("Home")
	return w
}

// in returns the world as a subtest sees it.
func (w *world) in(t *testing.T) *world { return &world{w.Daemon, t, w.owner, w.home} }

func (w *world) install(text string) {
	w.t.Helper()
	path := filepath.Join(w.t.TempDir(), "manifest.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		w.t.Fatal(err)
	}
	if result := w.Ctl("connectors", "install", path); result.Exit != 0 {
		w.t.Fatal(result.Stderr)
	}
}

func (w *world) connect(name string) string {
	w.t.Helper()
	id := Got(w.owner.AddConnection(w.t.Context(), api.NewConnection{ConnectorID: "journal", DisplayName: name}))(w.t).ConnectionID
	Got(w.owner.Ingest(w.t.Context(), api.IngestTarget{ConnectionID: id}, "entries", strings.NewReader(entries)))(w.t)
	return id
}

// answer is a response with its JSON.
type answer struct {
	testenv.Response
	t *testing.T
}

func (a answer) get(path string) string { return gjson.Get(a.Body, path).String() }

// is requires a status, and pairs of a path and its value.
func (a answer) is(status int, pairs ...string) answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("got %d %s, want %d", a.Status, a.Body, status)
	}
	for i := 0; i < len(pairs); i += 2 {
		if got := a.get(pairs[i]); got != pairs[i+1] {
			a.t.Fatalf("%s is %q, want %q, in %s", pairs[i], got, pairs[i+1], a.Body)
		}
	}
	return a
}

func (a answer) location() *url.URL { return Got(url.Parse(a.Header.Get("Location")))(a.t) }

func (w *world) send(req testenv.Request) answer {
	w.t.Helper()
	req.TCP, req.Path = true, strings.TrimPrefix(req.Path, w.URL)
	return answer{Got(testenv.Send(w.Socket, w.URL, req))(w.t), w.t}
}

func (w *world) get(token, path string) answer {
	w.t.Helper()
	return w.send(testenv.Request{Method: http.MethodGet, Path: path, Bearer: token})
}

func (w *world) post(token, path, body string) answer {
	w.t.Helper()
	return w.send(testenv.Request{Method: http.MethodPost, Path: path, Body: body, Bearer: token})
}

func (w *world) tool(token, name, arguments string) answer {
	w.t.Helper()
	called := w.post(token, "/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"`+name+`","arguments":`+arguments+`}}`)
	if called.Status == http.StatusOK && called.get("result.structuredContent") != "" {
		called.Body = called.get("result.structuredContent")
	}
	return called
}

const (
	callback = "https://app.example/back"
	// The pair of RFC 7636, appendix B.
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

// app is a registered client, and its latest request.
type app struct {
	*world
	clientID, page, requestID string
}

func (w *world) register() *app {
	w.t.Helper()
	registered := w.post("", "/oauth/register", `{"client_name":"Digest","redirect_uris":["`+callback+`","http://127.0.0.1/back"]}`)
	return &app{world: w, clientID: registered.is(http.StatusCreated).get("client_id")}
}

// params returns a sound request, with the named parameters changed.
func (a *app) params(changes ...string) string {
	params := url.Values{
		"client_id": {a.clientID}, "redirect_uri": {callback}, "response_type": {"code"}, "state": {"s 1"},
		"code_challenge": {challenge}, "code_challenge_method": {"S256"}, "scope": {"openid email"},
	}
	for i := 0; i < len(changes); i += 2 {
		params.Set(changes[i], changes[i+1])
	}
	return params.Encode()
}

// entry returns an entry of authorization_details, with more members than the usual ones, or others.
func entry(members string) string {
	all := map[string]json.RawMessage{}
	for _, text := range []string{`"type":"https://pdpp.dev/data-access","source":{"id":"urn:pdpp:connector:journal"},
		"purpose_code":"https://pdpp.dev/purpose/research","access_mode":"continuous"`, members} {
		if err := json.Unmarshal([]byte("{"+text+"}"), &all); err != nil {
			panic(err)
		}
	}
	text, _ := json.Marshal(all)
	return string(text)
}

func details(members string) string { return "[" + entry(members) + "]" }

const entriesOnly = `"streams":[{"name":"entries"}]`

var requestID = regexp.MustCompile(`pdppctl grants approve (ask_\w+)`)

// ask opens the authorization endpoint as a browser with no session would.
func (a *app) ask(details string, changes ...string) *app {
	a.t.Helper()
	a.page = a.get("", "/oauth/authorize?"+a.params(append(changes, "authorization_details", details)...)).is(http.StatusFound).location().String()
	if !strings.HasPrefix(a.page, "/consent?") {
		a.t.Fatalf("the browser was sent to %s", a.page)
	}
	a.requestID = requestID.FindStringSubmatch(a.get("", a.page).is(http.StatusOK).Body)[1]
	return a
}

func (a *app) review(choice api.GrantChoice) api.GrantRequest {
	a.t.Helper()
	return Got(a.owner.ReviewGrantRequest(a.t.Context(), a.requestID, api.GrantReview{GrantChoice: choice}))(a.t)
}

func (a *app) tryToApprove(reviewed api.GrantRequest) (api.GrantDecision, error) {
	return a.owner.ApproveGrantRequest(a.t.Context(), a.requestID, api.GrantApproval{GrantChoice: reviewed.Choice, Revision: reviewed.Revision})
}

func (a *app) approve(picks ...api.GrantPick) []api.Grant {
	a.t.Helper()
	return Got(a.tryToApprove(a.review(api.GrantChoice{Picks: picks})))(a.t).Grants
}

// returned is what the callback is told.
func (a *app) returned() url.Values {
	a.t.Helper()
	return a.get("", a.page).is(http.StatusFound).location().Query()
}

func (a *app) redeem(code string, changes ...string) answer {
	a.t.Helper()
	return a.post("", "/oauth/token", a.params(append([]string{"grant_type", "authorization_code", "code", code, "code_verifier", verifier}, changes...)...))
}

func (a *app) collect() answer {
	a.t.Helper()
	return a.redeem(a.returned().Get("code")).is(http.StatusOK, "token_type", "Bearer")
}

// granted goes the whole way, and returns the token endpoint's answer.
func (w *world) granted(details string, picks ...api.GrantPick) answer {
	w.t.Helper()
	a := w.register().ask(details)
	a.approve(picks...)
	return a.collect()
}

func pick(connectionID string, fields ...string) api.GrantPick {
	return api.GrantPick{ConnectionID: connectionID, Streams: []api.StreamRequest{{Name: "entries", Fields: fields}}}
}

func refused(t *testing.T, err error, code api.Code) {
	t.Helper()
	if api.CodeOf(err) != code {
		t.Fatalf("got %v (%s), want %s", err, api.CodeOf(err), code)
	}
}

// race runs do several times at once, and returns how often it succeeded.
func race(do func() bool) int {
	var wins atomic.Int64
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if do() {
				wins.Add(1)
			}
		})
	}
	all.Wait()
	return int(wins.Load())
}
