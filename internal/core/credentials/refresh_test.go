package credentials

import (
	"context"
	"net/http"
	"net/url"
	"sync"
	"testing"

	"pdpp/internal/connectors/github"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/oauthmock"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

// rig is the service on real stores, with a provider.
type rig struct {
	*Service
	t     *testing.T
	mock  *oauthmock.Server
	owner caller.Caller
}

func newRig(t *testing.T) *rig {
	core := rulestest.Open(t, t.TempDir())
	for _, manifest := range [][]byte{[]byte(oauthmock.Manifest), github.Manifest} {
		Must(core.Registry.Install(core.Owner, api.InstallConnector{Manifest: manifest}))
	}
	service := New(core.DB, core.Connections, core.Registry, core.Key, "http://localhost", testenv.Patience)
	core.Connections.Provider = service
	core.Connections.Hooks = connections.Hooks{Revoked: []connections.Hook{MarkSignIn}, Reactivated: []connections.Hook{MarkSignIn}, Deleted: []connections.Hook{service.ForgetSignIn}}
	t.Cleanup(func() { service.Run(t.Context()) })
	return &rig{Service: service, t: t, mock: oauthmock.Start(t), owner: core.Owner}
}

// connect signs in, reading the code off the provider's redirect instead of following it.
func (r *rig) connect(connectorKey string) controldb.Connection {
	t := r.t
	created := Must(r.CreateConfig(r.owner, api.NewAuthConfig{
		ConnectorID: connectorKey, Name: "mock", Settings: r.mock.Settings(), Secrets: map[string]string{clientSecret: oauthmock.ClientSecret},
	}))
	config := Must(controldb.Query(r.db, func(tx *controldb.Tx) (controldb.AuthConfig, error) {
		return FindConfig(tx, r.owner, created.AuthConfigID)
	}))
	in := Must(r.Prepare(config))
	page, verifier := in.Client.Begin("state")
	resp, err := http.DefaultTransport.RoundTrip(Must(http.NewRequest(http.MethodGet, page, nil)))
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	in = Must(r.Exchange(in, Must(url.Parse(resp.Header.Get("Location"))).Query().Get("code"), verifier))
	request := api.NewConnection{ConnectorID: connectorKey, AuthConfigID: config.ID}
	return Must(r.Connect(r.owner, request, in, func(*controldb.Tx, controldb.Connection) error { return nil }))
}

func TestTwentyCallersShareOneRefreshThatIsSavedFirst(t *testing.T) {
	r := newRig(t)
	r.mock.Behave(oauthmock.Behaviour{Rotate: true, ExpiresIn: 1})
	conn := r.connect(oauthmock.ConnectorKey)
	r.mock.Behave(oauthmock.Behaviour{Rotate: true})
	r.mock.Stall(oauthmock.Refresh)

	// A second service has no memory of the first: it sees what a restart would.
	restarted := &Service{db: r.db, connections: r.connections, registry: r.registry, key: r.key}
	var started, done sync.WaitGroup
	for range 20 {
		started.Add(1)
		done.Go(func() {
			started.Done()
			got, err := r.Fresh(t.Context(), conn)
			stored, _ := restarted.load(conn.ID)
			if err != nil || !r.mock.Accepts(got.Token.Access) || stored.Token.Access != got.Token.Access || !r.mock.Accepts(stored.Token.Refresh) {
				t.Errorf("a caller got a token that is dead or not on disk (error: %v)", err)
			}
		})
	}
	started.Wait()
	testenv.Eventually(t, "the refresh", func() bool { return r.mock.Calls(oauthmock.Refresh) > 0 })
	r.mock.Release(oauthmock.Refresh)
	done.Wait()
	if got := r.mock.Calls(oauthmock.Refresh); got != 1 {
		t.Errorf("the provider had %d refreshes, want 1", got)
	}
}

func TestALateTokenIsNotWrittenButServesAReactivation(t *testing.T) {
	r := newRig(t)
	r.mock.Behave(oauthmock.Behaviour{Rotate: true, ExpiresIn: 1})
	conn := r.connect(oauthmock.ConnectorKey)
	before := Must(r.load(conn.ID))
	r.mock.Stall(oauthmock.Refresh)
	r.mock.Fail(oauthmock.Revoke, oauthmock.Fault{Status: http.StatusServiceUnavailable})
	refused := make(chan error)
	go func() {
		_, err := r.Fresh(context.Background(), conn)
		refused <- err
	}()
	testenv.Eventually(t, "the refresh", func() bool { return r.mock.Calls(oauthmock.Refresh) > 0 })
	Must(r.connections.Revoke(t.Context(), r.owner, conn.ID, api.RevokeOptions{}))
	r.mock.Release(oauthmock.Refresh)
	if err := <-refused; api.CodeOf(err) != api.CodeConnectionInactive {
		t.Fatalf("the late refresh gave %v", err)
	}
	restarted := &Service{db: r.db, connections: r.connections, registry: r.registry, key: r.key}
	if stored := Must(restarted.load(conn.ID)); stored.Token.Refresh != before.Token.Refresh {
		t.Error("a refreshed token was written after the revoke")
	}

	Must(r.connections.Reactivate(r.owner, conn.ID))
	if got := Must(r.Fresh(t.Context(), conn)); !r.mock.Accepts(got.Token.Access) {
		t.Error("the spent refresh token was used again")
	}
}

// This is checked before any connector starts, so that a fault could reach no real server.
func TestAnotherServersTokenIsNotHandedOverForGitHubsAPI(t *testing.T) {
	r := newRig(t)
	conn := r.connect("github")
	var config connections.Config
	if _, err := r.AddToRun(t.Context(), conn, &config); api.CodeOf(err) != api.CodeCredentialUnusable || len(config.Secrets) > 0 {
		t.Errorf("without base_url: error %v and %d secrets", err, len(config.Secrets))
	}
	config.Settings = map[string]string{gitHubRoot: r.mock.URL + "/api/v3"}
	if _, err := r.AddToRun(t.Context(), conn, &config); err != nil || !r.mock.Accepts(config.Secrets["PDPP_ACCESS_TOKEN"]) {
		t.Errorf("with base_url: error %v, or no live token", err)
	}
}

func TestWhereAGitHubClientRevokes(t *testing.T) {
	r := newRig(t)
	source := Must(r.registry.Get("github"))
	const own = "https://git.example/login/oauth/access_token"
	for _, tc := range []struct {
		settings   map[string]string
		url, style string
	}{
		{nil, "https://api.github.com", "github"},
		{map[string]string{tokenURL: own}, "", "github"},
		{map[string]string{tokenURL: own, gitHubRoot: "https://git.example/api/v3"}, "https://git.example/api/v3", "github"},
		{map[string]string{tokenURL: own, revokeURL: "https://api.git.example/"}, "https://api.git.example/", "github"},
		{map[string]string{tokenURL: own, revokeURL: "https://git.example/revoke"}, "https://git.example/revoke", "rfc7009"},
		{map[string]string{tokenURL: own, revokeURL: "https://git.example/api", revocation: "github"}, "https://git.example/api", "github"},
	} {
		if got := r.clientOf(source, tc.settings, nil); got.RevokeURL != tc.url || got.Revocation != tc.style {
			t.Errorf("%v: %s at %q, want %s at %q", tc.settings, got.Revocation, got.RevokeURL, tc.style, tc.url)
		}
	}
}
