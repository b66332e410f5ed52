package oauthmock

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// ConnectorKey is that of Manifest.
const ConnectorKey = "mockshop"

// Manifest is a connector that signs in with OAuth, and knows no URL of its own.
const Manifest = `{
  "connector_key": "mockshop", "display_name": "Mock shop",
  "runtime_requirements": {"bindings": {"network": {"required": true}}},
  "capabilities": {"auth": {"kind": "oauth", "scopes": ["orders"]}},
  "streams": [{"name": "orders", "primary_key": ["id"]}]
}`

// Program is a shell script for Manifest that collects one record if it is given a token.
const Program = `read -r start
[ -n "$PDPP_ACCESS_TOKEN" ] || exit 1
echo '{"type":"RECORD","stream":"orders","key":"o1","data":{"id":"o1"}}'
echo '{"type":"DONE","status":"succeeded","records_emitted":1}'
cat >/dev/null
`

// Settings returns the settings of an auth config for this server.
func (s *Server) Settings() map[string]string {
	return map[string]string{"client_id": ClientID, "authorize_url": s.URL + "/authorize", "token_url": s.URL + "/token", "revoke_url": s.URL + "/revoke"}
}

// Install installs Manifest and Program, which takes the daemon's own user.
func Install(t testing.TB, owner *client.Client) {
	t.Helper()
	if _, err := owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(Manifest), Command: []string{"/bin/sh", "-c", Program}}); err != nil {
		t.Fatal(err)
	}
}

// AuthConfig makes an auth config of the installed Manifest in a project, or
// for "" the default one, and returns its id.
func (s *Server) AuthConfig(t testing.TB, c *client.Client, project, name string) string {
	t.Helper()
	config, err := c.CreateAuthConfig(t.Context(), api.NewAuthConfig{
		ConnectorID: ConnectorKey, Name: name, Project: project, Settings: s.Settings(), Secrets: map[string]string{"client_secret": ClientSecret},
	})
	if err != nil {
		t.Fatal(err)
	}
	return config.AuthConfigID
}

// Connect signs in with an auth config, and returns the new connection's id. It starts no run.
func Connect(t testing.TB, c *client.Client, authConfigID string) string {
	t.Helper()
	config, err := c.AuthConfig(t.Context(), authConfigID)
	if err != nil {
		t.Fatal(err)
	}
	intent, err := c.CreateIntent(t.Context(), api.NewIntent{NewConnection: api.NewConnection{ConnectorID: config.ConnectorKey, AuthConfigID: authConfigID}})
	if err != nil {
		t.Fatal(err)
	}
	if status, page, err := Browse(intent.NextStep.URL); err != nil || status != http.StatusOK {
		t.Fatalf("the sign-in ended with %d, %v:\n%s", status, err, page)
	}
	if intent, err = c.Intent(t.Context(), intent.IntentID); err != nil {
		t.Fatal(err)
	}
	return intent.ConnectionID
}

// Browse follows a URL as the owner's browser would, but never off loopback.
func Browse(address string) (status int, page string, err error) {
	resp, err := (&http.Client{Transport: loopbackOnly{}}).Get(address)
	if err != nil {
		return 0, "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return resp.StatusCode, string(body), err
}

type loopbackOnly struct{}

func (loopbackOnly) RoundTrip(req *http.Request) (*http.Response, error) {
	if host := req.URL.Hostname(); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("a test may not reach %s", host)
	}
	return http.DefaultTransport.RoundTrip(req)
}
