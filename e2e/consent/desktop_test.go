package consent

import (
	"net/http"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	"pdpp/pkg/api"
)

const cursorCallback = "cursor://anysphere.cursor-mcp/oauth/callback"

func TestADesktopAppIsAnsweredAtItsOwnScheme(t *testing.T) {
	w := newWorld(t)
	registered := w.post("", "/oauth/register", `{"client_name":"Cursor","redirect_uris":["`+cursorCallback+`","com.example.app:/back","app://localhost/back"]}`)
	a := &app{world: w, clientID: registered.is(http.StatusCreated).get("client_id")}
	for _, other := range []string{cursorCallback + "/", "cursor://anysphere.cursor-mcp/other", "Cursor://anysphere.cursor-mcp/oauth/callback", "app://localhost:80/back"} {
		a.get("", "/oauth/authorize?"+a.params("redirect_uri", other)).is(invalid)
	}

	a.ask("", "redirect_uri", cursorCallback)
	if scheme := a.review(api.GrantChoice{}).Client.PrivateScheme; scheme != "cursor" {
		t.Errorf("the owner is shown the scheme %q", scheme)
	}
	page := w.send(testenv.Request{Method: http.MethodGet, Path: a.page, Session: w.Session()}).is(ok)
	for where, text := range map[string]string{"page": page.Body, "terminal": w.Ctl("grants", "approve", a.requestID, "--dry-run").Stdout} {
		if text = strings.Join(strings.Fields(text), " "); !strings.Contains(text, "whichever program on this computer opens") || !strings.Contains(text, cursorCallback) {
			t.Errorf("the %s does not say where the answer goes: %s", where, text)
		}
	}
	if policy := page.Header.Get("Content-Security-Policy"); !strings.Contains(policy, " cursor:;") {
		t.Errorf("a browser would not follow the approval to the app: %s", policy)
	}

	a.approve(pick(w.home))
	back := a.get("", a.page).is(http.StatusFound).location()
	if !strings.HasPrefix(back.String(), cursorCallback+"?code=") {
		t.Fatalf("the browser was sent to %s", back)
	}
	token := a.redeem(back.Query().Get("code"), "redirect_uri", cursorCallback).is(ok).get("access_token")
	w.get(token, "/v1/search?q=heron&streams=entries").is(ok, "data.#", "1")
}

func TestASchemeThatRunsOrReadsIsRefused(t *testing.T) {
	w := newWorld(t)
	for _, uri := range []string{
		"javascript://a/b", "JavaScript://a/b", " javascript://a/b", `java\tscript://a/b`, "javascript:alert(1)", "vbscript://a/b", "data:/text/html", "blob://a/b",
		"file:///etc/hosts", "view-source://a/b", "about://blank", "c:/notes.txt", "smb://host/share", "ssh://host/", "ftp://host/a", "ms-msdt:/id", "search-ms://a/b",
		"chrome-extension://a/b", "web+app://a/b", "intent://a/b", "vscode://file/etc/hosts", "cursor://a/install?name=x", "cursor://a/../b", "cursor://me@a/b", "cursor://a/b#c", "cursor:b",
	} {
		w.post("", "/oauth/register", `{"redirect_uris":["`+uri+`"]}`).is(invalid, "error", "invalid_redirect_uri")
	}
}

func TestAClientThatOffersASecretIsGivenNone(t *testing.T) {
	w := newWorld(t)
	for _, method := range []string{"client_secret_post", "client_secret_basic"} {
		registered := w.post("", "/oauth/register", `{"redirect_uris":["`+callback+`"],"token_endpoint_auth_method":"`+method+`"}`).
			is(http.StatusCreated, "token_endpoint_auth_method", "none", "client_secret", "")
		a := &app{world: w, clientID: registered.get("client_id")}
		a.ask("").approve(pick(w.home))
		a.redeem(a.returned().Get("code"), "client_secret", "").is(ok)
	}
}

func TestAURLIsNoClientID(t *testing.T) {
	a := newWorld(t).register()
	refusal := a.post("", "/oauth/par", a.params("client_id", a.URL+"/client.json")).is(invalid, "error", "invalid_client")
	if !strings.Contains(refusal.Body, "fetches no client's metadata") {
		t.Errorf("got %s", refusal.Body)
	}
}
