package consent

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func TestRegistration(t *testing.T) {
	w := newWorld(t)
	w.post("", "/oauth/register", `{"redirect_uris":["http://localhost:3334/cb"],"grant_types":["authorization_code","refresh_token"],
		"software_id":"x","scope":"openid","client_uri":"https://app.example","tos_uri":"javascript:alert(1)"}`).
		is(http.StatusCreated, "redirect_uris", `["http://localhost:3334/cb"]`, "grant_types", `["authorization_code"]`, "client_uri", "https://app.example", "tos_uri", "")
	w.post("", "/oauth/register", `{"client_name":"App","grant_types":["authorization_code"]}`).is(invalid, "error", "invalid_redirect_uri")
	for _, uri := range []string{
		"http://app.example/cb", "https://app.example/cb#", "/cb", "https://me@app.example/", "https://127.1/", "https://0x7f000001/",
		"https://ｌocalhost/", "https://127.0.0.1./", "http://[0:0:0:0:0:0:0:1]/",
	} {
		w.post("", "/oauth/register", `{"redirect_uris":["`+uri+`"]}`).is(invalid, "error", "invalid_redirect_uri")
	}
}

func TestAForeignRedirectURIIsNeverVisited(t *testing.T) {
	a := newWorld(t).register()
	for _, change := range [][]string{
		{"redirect_uri", "https://other.example/back"}, {"redirect_uri", callback + "/"}, {"redirect_uri", "https://app.example:8443/back"},
		{"redirect_uri", "http://localhost:4000/back"}, {"redirect_uri", "http://127.0.0.1:4000/other"}, {"redirect_uri", ""}, {"client_id", "cli_22222222"},
	} {
		for _, accept := range []string{"text/html", "application/json"} {
			got := a.send(testenv.Request{Method: http.MethodGet, Path: "/oauth/authorize?" + a.params(change...), Header: http.Header{"Accept": {accept}}})
			got.is(invalid)
			if got.Header.Get("Location") != "" || !strings.HasPrefix(got.Header.Get("Content-Type"), accept) {
				t.Errorf("%v got %v", change, got.Header)
			}
		}
	}
	a.ask("", "redirect_uri", "http://127.0.0.1:4000/back")
}

func TestOtherFaultsAndDenialsGoBackToTheApp(t *testing.T) {
	a := newWorld(t).register()
	check := func(told url.Values, code string) {
		t.Helper()
		if told.Get("error") != code || told.Get("state") != "s 1" || told.Get("iss") != a.URL || told.Has("code") {
			t.Errorf("the app was told %v, want %s", told, code)
		}
	}
	for _, c := range [][3]string{
		{"code_challenge", "", "invalid_request"}, {"code_challenge_method", "plain", "invalid_request"}, {"response_type", "token", "unsupported_response_type"},
		{"resource", "https://other.example/mcp", "invalid_target"}, {"authorization_details", "{}", "invalid_authorization_details"},
	} {
		check(a.get("", "/oauth/authorize?"+a.params(c[0], c[1])).is(http.StatusFound).location().Query(), c[2])
	}
	Got(a.owner.DenyGrantRequest(t.Context(), a.ask("", "resource", a.URL+"/mcp").requestID))(t)
	check(a.returned(), "access_denied")
}

func TestAWrongVerifierClientOrURIGetsNoToken(t *testing.T) {
	a := newWorld(t).register().ask("")
	a.approve()
	code := a.returned().Get("code")
	for _, change := range [][]string{
		{"code_verifier", challenge}, {"client_id", a.register().clientID}, {"redirect_uri", "http://127.0.0.1/back"}, {"code", "guess"},
	} {
		a.redeem(code, change...).is(invalid, "error", "invalid_grant")
	}
	a.redeem(code, "code_verifier", "short").is(invalid, "error", "invalid_request")
	a.redeem(code).is(ok)

	Got(a.owner.RevokeGrant(t.Context(), a.ask("").approve()[0].GrantID))(t)
	a.redeem(a.returned().Get("code")).is(invalid, "error", "invalid_grant")
}

func TestAPushedRequestIsTakenUpOnce(t *testing.T) {
	a := newWorld(t).register()
	uri := a.post("", "/oauth/par", a.params()).is(http.StatusCreated, "expires_in", "300").get("request_uri")
	a.post("", "/agent-connect", `{"request_uri":"`+uri+`"}`).is(invalid, "error.code", "invalid_request") // which would get round PKCE
	open := "/oauth/authorize?request_uri=" + url.QueryEscape(uri) + "&client_id="
	a.get("", open+a.register().clientID).is(invalid)
	a.get("", open+a.clientID).is(http.StatusFound)
	a.get("", open+a.clientID).is(invalid, "error", "invalid_request")
}

func TestAgentConnect(t *testing.T) {
	a := newWorld(t).register()
	uri := a.post("", "/oauth/par", `{"client_id":"`+a.clientID+`","authorization_details":`+details(entriesOnly)+`}`).is(http.StatusCreated).get("request_uri")
	a.post("", "/agent-connect", `{"request_uri":"urn:none"}`).is(invalid, "error.code", "expired_token")
	a.post("", "/agent-connect", `{"request_uri":"`+uri+`","client_id":"pdpp_cli"}`).is(http.StatusForbidden, "error.code", "invalid_client")
	attempt := a.post("", "/agent-connect", `{"request_uri":"`+uri+`"}`).is(http.StatusCreated, "interval", "2", "interval_ms", "2000", "expires_in", "300")
	a.post("", "/agent-connect", `{"request_uri":"`+uri+`"}`).is(invalid, "error.code", "expired_token")

	poll := func() answer {
		return a.post("", attempt.get("token_url"), `{"polling_code":"`+attempt.get("polling_code")+`"}`)
	}
	poll().is(http.StatusAccepted, "error", "authorization_pending")
	a.requestID = attempt.get("user_code")
	id := a.approve()[0].GrantID
	a.post("", attempt.get("poll_url"), `{"polling_code":"guess"}`).is(http.StatusUnauthorized, "error.code", "invalid_grant")
	token := poll().is(ok, "grant_id", id, "grant.streams.0.name", "entries", "grant.issuer", "").get("access_token")
	poll().is(ok, "access_token", token)
	a.get(token, records).is(ok, "data.#", "2")

	attempt = a.post("", "/agent-connect", `{"resource":"`+a.URL+`","scope":"pdpp:read","client_name":"Shell","client_id":"`+a.clientID+`"}`).is(http.StatusCreated)
	Got(a.owner.DenyGrantRequest(t.Context(), attempt.get("user_code")))(t)
	poll().is(http.StatusForbidden, "error.code", "access_denied")
}

func TestTwoApprovalsAtOnceGiveOneGrant(t *testing.T) {
	a := newWorld(t).register().ask("")
	reviewed := a.review(api.GrantChoice{})
	wins := race(func() bool {
		_, err := a.tryToApprove(reviewed)
		return err == nil
	})
	if grants := Got(a.owner.Grants(t.Context(), api.GrantFilter{}))(t).Data; wins != 1 || len(grants) != 1 {
		t.Fatalf("%d approvals succeeded, and there are %d grants", wins, len(grants))
	}
}

func TestOnlyAnAdminsSessionDecides(t *testing.T) {
	a := newWorld(t).register().ask("")
	path, body := "/_ref/grant-requests/"+a.requestID+"/approve", `{"revision":"`+a.review(api.GrantChoice{}).Revision+`"}`
	a.post(a.Bearer(), path, body).is(http.StatusUnauthorized, "error.code", string(api.CodeSessionRequired))

	login := api.Login{Email: "member@org.example", Password: "correct horse battery"}
	Got(a.owner.AddMember(t.Context(), api.NewMember{Email: login.Email, Password: login.Password, Role: "member"}))(t)
	member := client.New(client.Options{URL: a.URL, Login: login})
	defer member.Close()
	a.send(testenv.Request{Method: http.MethodPost, Path: path, Body: body, Session: Got(member.OpenSession(t.Context()))(t)}).is(http.StatusForbidden)
}

func TestTheOwnerCanOnlyNarrow(t *testing.T) {
	w := newWorld(t)
	work := w.connect("Work")
	a := w.register().ask(details(`"access_mode":"single_use","streams":[
		{"name":"entries","fields":["at","title"],"time_range":{"since":"2026-02-01T00:00:00Z"}},{"name":"ranks","necessity":"optional"}]`))
	for why, choice := range map[string]api.GrantChoice{
		"at least one connection": {},
		"a field":                 {Picks: []api.GrantPick{pick(work, "text")}},
		"requires the stream":     {Picks: []api.GrantPick{{ConnectionID: work, Streams: []api.StreamRequest{{Name: "ranks"}}}}},
		"exist now":               {Picks: []api.GrantPick{pick(work)}, AccessMode: api.AccessContinuous},
	} {
		reviewed := a.review(choice)
		if _, err := a.tryToApprove(reviewed); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("got %v, want %q", err, why)
		}
	}
	earlier := pick(work, "title")
	earlier.Streams[0].TimeRange.Since = new(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	a.approve(earlier)
	w.get(a.collect().get("access_token"), records).is(ok, "data.#.data", `[{"id":"feb","title":"Thaw"}]`, "data.0.connection_id", work)
}

func TestEachStreamKeepsItsOwnConnections(t *testing.T) {
	w := newWorld(t)
	work := w.connect("Work")
	token := w.granted(details(`"streams":[{"name":"entries","instance_ids":["`+work+`"]},{"name":"ranks","instance_ids":["`+w.home+`"]}]`)).
		is(ok, "authorization_details.#", "1").get("access_token")
	w.get(token, records).is(ok, "data.#.connection_id", `["`+work+`","`+work+`"]`)
	w.get(token, records+"?connection_id="+w.home).is(http.StatusForbidden, "error.code", "insufficient_scope")
}

func TestAPackageIsOrdinaryGrantsUnderOneToken(t *testing.T) {
	w := newWorld(t)
	work, spare := w.connect("Work"), w.connect("Spare")
	issued := w.granted("", pick(w.home, "title"), pick(work), pick(spare)).is(ok, "grant_id", "", "authorization_details.#", "3")
	token, homeGrant, workGrant := issued.get("access_token"), issued.get("authorization_details.0.grant_id"), issued.get("authorization_details.1.grant_id")
	w.post(token, "/oauth/introspect", "token="+token).is(ok, "pdpp_token_kind", "mcp_package", "grant_package_id", issued.get("grant_package_id"))
	Got(w.owner.DeleteConnection(t.Context(), spare, api.DeleteOptions{}))(t)

	w.tool(token, "schema", "{}").is(ok, "streams.#.fields.#", "[2,4]", "streams.#.connections.#", "[1,1]")
	w.tool(token, "search", `{"q":"heron"}`).is(ok, "results.#.connection_id", `["`+work+`"]`)
	w.tool(token, "search", `{"q":"thaw"}`).is(ok, "results.#", "2")
	w.tool(token, "query_records", `{"stream":"entries"}`).is(ok, "error.code", "ambiguous_connection", "error.available_connections.#", "2")
	w.tool(token, "aggregate", `{"stream":"entries","metric":"count"}`).is(ok, "error.code", "ambiguous_connection")
	w.get(token, records+"?connection_id="+w.home).is(ok, "data.0.data", `{"id":"feb","title":"Thaw"}`)
	w.get(w.Bearer(), "/v1/owner/audit?type=disclosure.served&limit=1").is(ok, "data.0.grant_id", homeGrant)

	Got(w.owner.RevokeGrant(t.Context(), workGrant))(t)
	w.get(token, records+"?connection_id="+work).is(http.StatusForbidden)
	w.tool(token, "query_records", `{"stream":"entries"}`).is(ok, "data.data.#", "2")
	w.post("", "/oauth/revoke", "token="+token).is(ok)
	w.tool(token, "schema", "{}").is(http.StatusUnauthorized, "error.code", "grant_revoked")
}

func TestAClientGivesUpOnlyItsOwnGrant(t *testing.T) {
	w := newWorld(t)
	own, other := w.granted(""), w.granted("")
	token := own.get("access_token")
	w.post(token, "/grants/"+other.get("grant_id")+"/revoke", "").is(http.StatusForbidden, "error.code", "permission_error")
	w.post(token, "/grants/"+own.get("grant_id")+"/revoke", "").is(ok, "revoked", "true")
	w.get(token, records).is(http.StatusForbidden, "error.code", "grant_revoked")
	w.get(other.get("access_token"), records).is(ok)

	grant := Got(w.owner.Grant(t.Context(), other.get("grant_id")))(t)
	if err := w.owner.RemoveClient(t.Context(), grant.Client.ClientID); err != nil {
		t.Fatal(err)
	}
	w.get(other.get("access_token"), records).is(http.StatusForbidden, "error.code", "grant_revoked")
}

func TestACallbackOnLoopbackCostsTheCookie(t *testing.T) {
	a := newWorld(t).register()
	const local = "http://127.0.0.1:4000/back"
	dropped := func(got answer) bool { return strings.Contains(got.Header.Get("Set-Cookie"), api.SessionCookie+"=;") }

	a.ask("").approve()
	if dropped(a.get("", a.page)) {
		t.Error("a callback elsewhere signed the owner out")
	}
	if !dropped(a.get("", "/oauth/authorize?"+a.params("redirect_uri", local, "code_challenge", ""))) {
		t.Error("a refusal took the cookie to the callback")
	}
	// The app opens the page under another name than that of the console and its own callback.
	a.ask("", "redirect_uri", local).approve()
	first := a.send(testenv.Request{Method: http.MethodGet, Path: a.page, Header: http.Header{
		"Accept": {"text/html"}, "Host": {strings.Replace(a.URL, "http://127.0.0.1", "localhost", 1)},
	}}).is(http.StatusFound).location().String()
	if !strings.HasPrefix(first, a.URL+"/") {
		t.Fatalf("the browser was sent straight to %s", first)
	}
	if second := a.get("", first).is(http.StatusFound); !dropped(second) || !strings.HasPrefix(second.location().String(), local+"?code=") {
		t.Errorf("the second step answered %v", second.Header)
	}
}

func TestAWholeAppCanBeEnded(t *testing.T) {
	w := newWorld(t)
	issued := w.granted("", pick(w.home), pick(w.connect("Work")), pick(w.connect("Spare")))
	token, first := issued.get("access_token"), issued.get("authorization_details.0.grant_id")
	if said := w.Ctl("grants", "revoke", first).Stdout; !strings.Contains(said, "can still read under 2 other grants") {
		t.Errorf("the revoke of one grant said:\n%s", said)
	}
	w.tool(token, "schema", "{}").is(ok)
	if result := w.Ctl("grants", "revoke", first, "--app"); result.Exit != 0 {
		t.Error(result.Stderr)
	}
	w.tool(token, "schema", "{}").is(http.StatusUnauthorized, "error.code", "grant_revoked")
}

func TestTheConsoleEndsAWholeApp(t *testing.T) {
	w := newWorld(t)
	token, session := w.granted("", pick(w.home), pick(w.connect("Work"))).get("access_token"), w.Session()
	page := w.send(testenv.Request{Method: http.MethodGet, Path: "/dashboard/access", Session: session}).is(ok)
	form := regexp.MustCompile(`action="(/dashboard/access/apps/[^"]+)">.*?name="_csrf" value="([^"]+)"`).FindStringSubmatch(page.Body)
	if form == nil {
		t.Fatalf("no button ends the app:\n%s", page.Body)
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	w.send(testenv.Request{Method: http.MethodPost, Path: form[1], Session: session, Header: header, Body: "_csrf=" + form[2]}).is(http.StatusSeeOther)
	w.tool(token, "schema", "{}").is(http.StatusUnauthorized, "error.code", "grant_revoked")
}
