package surface

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/ids"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// caller is one column of the table.
type caller struct {
	name string
	// kind is every set that the caller belongs to; none for a dead credential.
	kind kinds
	// actor is how the audit log names it.
	actor string
	credential
}

// crossing calls every route as every caller.
type crossing struct {
	*world
	// furnished is the target of the routes that change nothing.
	furnished *scene
	// strangers hold one credential of each kind, none of them for the target.
	strangers []caller
	// elsewhere is the org of the strangers' keys and sessions.
	elsewhere *scene
}

func newCrossing(t *testing.T) *crossing {
	c := &crossing{world: newWorld(t)}
	c.furnished, c.elsewhere = c.world.furnished(t), c.newScene(t)
	busy := c.newScene(t)
	revoked := busy.bearer("token")
	busy.call(http.MethodPost, "/_ref/tokens/{token_id}/revoke", "", "")
	c.strangers = []caller{
		{name: "no credential"},
		{name: "a revoked key", credential: revoked},
		{"another org's key", orgKey, "owner_agent", c.elsewhere.bearer("org_key")},
		{"another org's project key", projectKey, "owner_agent", c.elsewhere.bearer("sibling_key")},
		{"another org's member", member, "owner_session", c.elsewhere.memberSession("member")},
		{"another org's admin", member | admin, "owner_session", c.elsewhere.memberSession("admin")},
		{"another grant", grant, "client", busy.bearer("grant_token")},
		{"another device", device, "device", busy.bearer("device_token")},
		{"another run", run, "connector", busy.bearer("run_token")},
	}
	return c
}

// insiders are the callers that belong to a scene.
var insiders = []struct {
	caller
	token string
}{
	{caller{name: "the project key", kind: projectKey, actor: "owner_agent"}, "project_key"},
	{caller{name: "the org key", kind: orgKey, actor: "owner_agent"}, "org_key"},
	{caller{name: "the session", kind: sessions, actor: "owner_session"}, ""},
	{caller{name: "the grant", kind: grant, actor: "client"}, "grant_token"},
	{caller{name: "the device", kind: device, actor: "device"}, "device_token"},
	{caller{name: "the run", kind: run, actor: "connector"}, "run_token"},
}

func TestEveryRouteByEveryCredential(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	c := newCrossing(t)
	used := map[string]bool{}
	for _, op := range c.doc.operations {
		r, ok := rowFor(op)
		used[r.name] = true
		if !ok {
			t.Errorf("%s %s has no row: add %q to table_test.go", op.method, op.path, op.id)
			continue
		}
		t.Run(op.id, func(t *testing.T) {
			call := trial{c, t, op, r}
			if r.opens == anyone {
				call.openToAll()
			} else {
				call.guarded()
			}
		})
	}
	for _, r := range table {
		if !used[r.name] {
			t.Errorf("the row %s has no route", r.name)
		}
	}
}

// trial is one route under test.
type trial struct {
	*crossing
	t  *testing.T
	op operation
	row
}

func (c trial) mutates() bool { return c.op.method != http.MethodGet && !c.harmless }

func (c trial) scene() *scene {
	if c.firstOrg {
		return c.sceneIn(c.t, Got(c.Client().Session(c.t.Context()))(c.t).OrgID)
	}
	if c.mutates() {
		return c.newScene(c.t)
	}
	shared := *c.furnished
	shared.t = c.t
	return &shared
}

func (c trial) prepare(s *scene, who credential) (path, body string) {
	if c.given != nil {
		c.given(s, who)
	}
	return c.request(s, c.op.path)
}

// openToAll shows that the route takes no notice of a credential.
func (c trial) openToAll() {
	for _, who := range c.strangers {
		s := c.scene()
		path, body := c.prepare(s, who.credential)
		c.admitted(who, s.send(who.credential, c.op.method, path, body))
	}
}

// guarded sends each request that an insider succeeds with as every stranger
// first, so that a refusal cannot be put down to a faulty request.
func (c trial) guarded() {
	first := true
	for _, insider := range insiders {
		if insider.kind&c.opens == 0 {
			continue
		}
		s, who := c.scene(), insider.caller
		who.credential = (credential{cookie: c.Session(), org: s.org})
		if insider.token != "" {
			who.credential = s.bearer(insider.token)
		}
		path, body := c.prepare(s, who.credential)
		if first {
			c.strangersAreKeptOut(s, path, body)
			c.badInputIsAudited(s, who, path, body)
			first = false
		}
		resp := s.send(who.credential, c.op.method, path, body)
		c.admitted(who, resp)
		if c.refusal == "" {
			c.audited(s, who, resp)
		}
	}
}

func (c trial) strangersAreKeptOut(s *scene, path, body string) {
	sibling := caller{"a sibling project's key", projectKey, "owner_agent", s.bearer("sibling_key")}
	before := c.snapshot(s)
	for _, who := range append(slices.Clone(c.strangers), sibling) {
		if who.kind&c.opens != 0 && c.outside == ownOnly && c.mutates() {
			c.actsOnItsOwn(who)
			continue
		}
		resp := s.send(who.credential, c.op.method, path, body)
		c.doc.conforms(c.t, c.op, resp)
		c.showsNothingOf(s, who, path+body, resp)
		switch status, code := c.expected(who); {
		case status == http.StatusOK:
			c.admitted(who, resp)
		case resp.Status == http.StatusForbidden && status == http.StatusNotFound && who.kind&(grant|device|run) != 0:
			// These are told that the target is beyond their token.
		case resp.Status != status || code != "" && codeOf(resp) != code:
			c.t.Errorf("%s got %d %s, want %d %s", who.name, resp.Status, resp.Body, status, code)
		}
		if who.kind&sessions == 0 || c.opens&sessions != 0 { // a cookie is not looked at on a bearer's route
			c.audited(s, who, resp)
		}
	}
	if after := c.snapshot(s); after != before {
		c.t.Errorf("strangers changed the connection from\n%s\nto\n%s", before, after)
	}
}

// expected returns what a stranger gets.
func (c trial) expected(who caller) (int, api.Code) {
	isSession, takesBearers := who.kind&sessions != 0, c.opens&^sessions != 0
	switch {
	case who.kind&c.opens != 0:
		return int(c.outside), ""
	case isSession && c.opens&sessions != 0:
		return http.StatusForbidden, api.CodePermission
	case !takesBearers, c.opens&sessions != 0 && who.bearer == "":
		return http.StatusUnauthorized, api.CodeSessionRequired
	case isSession, who.kind == 0:
		return http.StatusUnauthorized, api.CodeAuthentication
	}
	return http.StatusForbidden, api.CodePermission
}

// actsOnItsOwn gives a stranger a scene of its own to use up, such as a user
// code or a spare connector, which belong to no org.
func (c trial) actsOnItsOwn(who caller) {
	if c.op.id == "logout" {
		who.credential = c.elsewhere.memberSession("member")
	}
	s := c.scene()
	path, body := c.prepare(s, who.credential)
	resp := s.send(who.credential, c.op.method, path, body)
	c.admitted(who, resp)
	c.showsNothingOf(s, who, path+body, resp)
}

func (c trial) snapshot(s *scene) string {
	if s.made["connection_id"] == "" || !c.mutates() {
		return ""
	}
	return s.send(s.asOwner(), http.MethodGet, "/_ref/connections/"+s.made["connection_id"], "").Body
}

func (c trial) admitted(who caller, resp testenv.Response) {
	c.t.Helper()
	if c.refusal == "" && resp.Status >= http.StatusBadRequest || c.refusal != "" && resp.Status != c.refusal.Status() {
		c.t.Errorf("%s got %d %s", who.name, resp.Status, resp.Body)
	}
	if gjson.Valid(resp.Body) {
		c.doc.conforms(c.t, c.op, resp)
	}
}

// showsNothingOf fails if an answer tells a stranger any name, record or id of
// the scene that its own request did not hold.
func (c trial) showsNothingOf(s *scene, who caller, request string, resp testenv.Response) {
	c.t.Helper()
	secrets := []string{s.made["email"]}
	if who.kind&grant == 0 { // another grant reads its own scene's
		secrets = append(secrets, `"`+private+`"`)
	}
	if who.org != s.org {
		secrets = append(secrets, s.org)
	}
	for _, value := range s.made {
		if ids.WellFormed(value) {
			secrets = append(secrets, value)
		}
	}
	for _, secret := range secrets {
		if strings.Contains(resp.Body, secret) && !strings.Contains(request, secret) {
			c.t.Errorf("%s was shown %s: %.1000s", who.name, secret, resp.Body)
		}
	}
}

func (c trial) badInputIsAudited(s *scene, who caller, path, body string) {
	if !c.mutates() || c.op.id == "logout" { // which takes no input
		return
	}
	path, _, _ = strings.Cut(path, "?")
	resp := s.send(who.credential, c.op.method, path+"?misspelt=1", body)
	if resp.Status != http.StatusBadRequest {
		c.t.Fatalf("an unknown parameter got %d %.200q", resp.Status, resp.Body)
	}
	c.audited(s, who, resp)
}

// audited fails unless a mutation's trace says who did what, and how it ended.
// Callers with no live credential are audited only up to an allowance.
func (c trial) audited(s *scene, who caller, resp testenv.Response) {
	c.t.Helper()
	if !c.mutates() || who.actor == "" {
		return
	}
	failed := resp.Status >= http.StatusBadRequest
	if !failed && (c.noTrace != "" || who.kind == run) { // a run's own events stand for what it stores
		return
	}
	trace := s.send(credential{cookie: c.session, org: who.org}, http.MethodGet, "/_ref/traces/"+cmp.Or(resp.Header.Get(api.HeaderTraceID), "none"), "")
	event := gjson.Get(trace.Body, "data.0")
	if event.Get("actor_type").Str != who.actor || event.Get("data.operation").Str == "" || event.Get("data.target_resource").Str == "" ||
		(event.Get("data.outcome").Str == "failed") != failed || failed && event.Get("data.error.http_status").Int() != int64(resp.Status) ||
		who.kind&(keys|grant) != 0 && event.Get("client_id").Str == "" {
		c.t.Errorf("%s got %d, and the trace is %s", who.name, resp.Status, trace.Body)
	}
}

func codeOf(resp testenv.Response) api.Code { return api.Code(gjson.Get(resp.Body, "error.code").Str) }
