package credentials_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/zitadel/oidc/v3/example/server/exampleop"
	"github.com/zitadel/oidc/v3/example/server/storage"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// tokenKeeper is a connector that writes its tokens down, and fails while the file "fail" exists.
const (
	tokenKeeperManifest = `{"connector_key": "keeper", "streams": [{"name": "items"}], "capabilities": {"auth": {
		"kind": "oauth", "scopes": ["openid", "offline_access"], "connection_config": [{"env_var": "REFRESH", "bundle_field": "refresh_token"}]}}}`
	tokenKeeper = `read -r start; [ ! -e fail ] || exit 1
		printf %s "$PDPP_ACCESS_TOKEN" >access; printf %s "$REFRESH" >refresh
		echo '{"type":"DONE","status":"succeeded","records_emitted":0}'; cat >/dev/null`
)

// TestAgainstZitadel runs the real daemon against an authorization server that
// is not ours, as a confidential client and as a public one.
func TestAgainstZitadel(t *testing.T) {
	d := testenv.Start(t, testenv.Options{})
	c, dir := d.Client(), t.TempDir()
	_, err := c.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(tokenKeeperManifest), Command: []string{"/bin/sh", "-c", tokenKeeper}, Dir: dir})
	NoError(t, err)

	server := httptest.NewUnstartedServer(nil)
	issuer, callback := "http://"+server.Listener.Addr().String(), d.URL+"/oauth/callback"
	store := storage.NewStorageWithClients(storage.NewUserStore(issuer), map[string]*storage.Client{
		"web": storage.WebClient("web", "a secret+with/escapes", callback), "native": storage.NativeClient("native", callback),
	})
	server.Config.Handler = exampleop.SetupServer(issuer, store, slog.New(slog.DiscardHandler), false)
	server.Start()
	defer server.Close()

	for clientID, secret := range map[string]string{"web": "a secret+with/escapes", "native": ""} {
		t.Run(clientID, func(t *testing.T) {
			config, err := c.CreateAuthConfig(t.Context(), api.NewAuthConfig{
				ConnectorID: "keeper", Name: clientID, Secrets: map[string]string{"client_secret": secret},
				Settings: map[string]string{"client_id": clientID, "authorize_url": issuer + "/auth", "token_url": issuer + "/oauth/token", "revoke_url": issuer + "/revoke"},
			})
			NoError(t, err)
			collect := func(id string) (access, refresh string) {
				if result := d.Ctl("connections", "run", id); result.Exit != 0 {
					t.Fatalf("the run failed: %s", result.Stderr)
				}
				return contents(t, dir, "access"), contents(t, dir, "refresh")
			}
			alive := func(access, refresh string) (bool, bool) {
				_, err := store.TokenRequestByRefreshToken(t.Context(), refresh)
				return opensUserinfo(t, issuer, access), err == nil
			}
			revoke := func(id string, want api.ProviderOutcome) {
				revocation, err := c.RevokeConnection(t.Context(), id, api.RevokeOptions{AtProvider: true})
				if err != nil || revocation.ProviderOutcome != want {
					t.Fatalf("got %+v, %v; want %s", revocation.ProviderResult, err, want)
				}
			}

			id := signInAtZitadel(t, c, issuer, config.AuthConfigID)
			_, first := collect(id)
			NoError(t, os.WriteFile(filepath.Join(dir, "fail"), nil, 0o600))
			d.Ctl("connections", "run", id) // the run after a failed one refreshes
			NoError(t, os.Remove(filepath.Join(dir, "fail")))
			access, refresh := collect(id)
			if a, r := alive(access, refresh); !a || !r || refresh == first {
				t.Fatalf("after a refresh: access token alive %v, refresh token alive %v, rotated %v", a, r, refresh != first)
			}

			sibling := signInAtZitadel(t, c, issuer, config.AuthConfigID)
			revoke(sibling, api.ProviderSharedGrant)
			revoke(id, api.ProviderRevoked)
			if a, r := alive(access, refresh); a || r {
				t.Errorf("after the revocation: access token alive %v, refresh token alive %v", a, r)
			}
			revoke(sibling, api.ProviderRevoked)
			inClear := func(token string) []string { return Got(testenv.SearchInClear(string(d.Home), token))(t) }
			if found := append(inClear(access), inClear(refresh)...); len(found) > 0 {
				t.Errorf("a token is readable in %v", found)
			}
		})
	}
}

func contents(t *testing.T, dir, name string) string {
	text, err := os.ReadFile(filepath.Join(dir, name))
	NoError(t, err)
	return string(text)
}

// signInAtZitadel fills in the server's login form as its example user.
func signInAtZitadel(t *testing.T, c *client.Client, issuer, authConfigID string) (connectionID string) {
	intent, err := c.CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{ConnectorID: "keeper", AuthConfigID: authConfigID}})
	NoError(t, err)
	form, err := http.Get(intent.NextStep.URL)
	NoError(t, err)
	defer form.Body.Close()
	end, err := http.PostForm(issuer+"/login/username", url.Values{
		"id": {form.Request.URL.Query().Get("authRequestID")}, "username": {"test-user@127.0.0.1"}, "password": {"verysecure"},
	})
	NoError(t, err)
	defer end.Body.Close()
	if intent, err = c.Intent(t.Context(), intent.IntentID); err != nil || intent.Status != api.IntentCompleted {
		t.Fatalf("the sign-in ended at %s with the intent %s: %v, %v", end.Request.URL.Path, intent.Status, intent.Failure, err)
	}
	return intent.ConnectionID
}

func opensUserinfo(t *testing.T, issuer, access string) bool {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, issuer+"/userinfo", nil)
	NoError(t, err)
	req.Header.Set("Authorization", "Bearer "+access)
	resp, err := http.DefaultClient.Do(req)
	NoError(t, err)
	defer resp.Body.Close()
	return resp.StatusCode == http.StatusOK
}
