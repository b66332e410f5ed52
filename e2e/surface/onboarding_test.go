package surface

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"golang.org/x/oauth2"

	"pdpp/internal/core/auth"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// discover configures x/oauth2 from the daemon's URL alone.
func discover(t *testing.T, origin string) *oauth2.Config {
	agent := client.New(client.Options{URL: origin})
	defer agent.Close()
	resource := Got(agent.ResourceMetadata(t.Context()))(t)
	server := Got(agent.ServerMetadata(t.Context()))(t)
	if resource.Resource != origin || resource.AuthorizationServers[0] != server.Issuer {
		t.Fatalf("the metadata names %s and %v, and the issuer is %s", resource.Resource, resource.AuthorizationServers, server.Issuer)
	}
	return &oauth2.Config{
		ClientID: Got(agent.RegisterClient(t.Context(), "Tidy"))(t).ClientID,
		Endpoint: oauth2.Endpoint{DeviceAuthURL: server.DeviceAuthorizationEndpoint, TokenURL: server.TokenEndpoint},
	}
}

func oauthCode(err error) api.Code {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return api.Code(refusal.ErrorCode)
	}
	return api.CodeOf(err)
}

func TestTheDeviceFlowWithTheStandardClient(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	config := discover(t, d.URL)
	flow := Got(config.DeviceAuth(t.Context()))(t)
	if flow.VerificationURIComplete != d.URL+"/device?user_code="+flow.UserCode || flow.Interval != 1 {
		t.Errorf("the flow began with %+v", flow)
	}

	// The library first tries Basic authentication; the owner decides after its second request.
	var polls atomic.Int32
	watched := withTransport(t.Context(), func(req *http.Request) (*http.Response, error) {
		resp, err := http.DefaultTransport.RoundTrip(req)
		if polls.Add(1) == 2 {
			if result := d.Ctl("tokens", "approve", flow.UserCode); result.Exit != 0 {
				t.Errorf("approve: %+v", result)
			}
		}
		return resp, err
	})
	token := Got(config.DeviceAccessToken(watched, flow))(t)
	if left := time.Until(token.Expiry); polls.Load() != 3 || left < 364*24*time.Hour || left > 365*24*time.Hour {
		t.Errorf("after %d requests came a token that lasts %v", polls.Load(), left)
	}
	resp, err := config.Client(t.Context(), token).Get(d.URL + "/v1/owner/control")
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		t.Errorf("the token got %s", resp.Status)
	}
	if _, err := config.DeviceAccessToken(t.Context(), flow); oauthCode(err) != api.OAuthInvalidGrant {
		t.Errorf("a spent code gave %v", err)
	}
	if found := Got(testenv.Search(string(d.Home), token.AccessToken))(t); len(found) > 0 {
		t.Errorf("the token is stored in %v", found)
	}
}

func TestADenialReachesTheStandardClient(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	config := discover(t, d.URL)
	flow := Got(config.DeviceAuth(t.Context()))(t)
	Got(d.Client().DenyTokenRequest(t.Context(), flow.UserCode))(t)
	if _, err := config.DeviceAccessToken(t.Context(), flow); oauthCode(err) != api.OAuthDenied {
		t.Errorf("a denied code gave %v", err)
	}
}

// onboard runs the device flow to its end, and returns the agent's client.
func onboard(t *testing.T, d *testenv.Daemon, owner *client.Client, clientID string, limits api.Approval) (*client.Client, api.AccessToken) {
	flow := Got(owner.RequestToken(t.Context(), clientID))(t)
	Got(owner.ApproveTokenRequest(t.Context(), flow.UserCode, limits))(t)
	token := Got(owner.AwaitToken(t.Context(), clientID, flow))(t)
	return newClient(t, client.Options{Socket: d.Socket, Token: token.AccessToken}), token
}

func TestAnAgentsTokenEndsInEveryWay(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	ctx, owner := t.Context(), d.Client()
	Got(owner.CreateOrg(ctx, api.NewOrg{Name: "other"}))(t)
	clientID := Got(owner.RegisterClient(ctx, "Tidy"))(t).ClientID
	d.Restart() // a registration outlasts the daemon
	owner, inspector := d.Client(), d.BearerClient()
	elsewhere, _ := onboard(t, d, newClient(t, client.Options{Socket: d.Socket, Org: "other"}), clientID, api.Approval{})

	for _, way := range []struct {
		name   string
		limits api.Approval
		end    func(api.AccessToken) error
	}{
		{"expiry", api.Approval{ExpiresInSeconds: 1}, nil},
		{"revoked by the owner", api.Approval{}, func(token api.AccessToken) error { return failure(owner.RevokeToken(ctx, token.TokenID)) }},
		{"surrendered", api.Approval{}, func(token api.AccessToken) error { return owner.SurrenderToken(ctx, token.AccessToken) }},
		{"client removed", api.Approval{}, func(api.AccessToken) error { return owner.RemoveClient(ctx, clientID) }},
	} {
		agent, token := onboard(t, d, owner, clientID, way.limits)
		if way.end == nil {
			testenv.Eventually(t, "the token to expire", func() bool { return failure(agent.Control(ctx)) != nil })
		} else {
			if about := Got(inspector.Introspect(ctx, token.AccessToken))(t); !about.Active || about.TokenKind != "owner" || about.ClientID != clientID {
				t.Errorf("%s: beforehand the token is %+v", way.name, about)
			}
			NoError(t, way.end(token))
		}
		if err := failure(agent.Control(ctx)); api.CodeOf(err) != api.CodeAuthentication {
			t.Errorf("%s: the token got %v", way.name, err)
		}
		if about := Got(inspector.Introspect(ctx, token.AccessToken))(t); about != (api.Introspection{}) {
			t.Errorf("%s: the token is still %+v", way.name, about)
		}
	}
	if _, err := elsewhere.Control(ctx); err != nil {
		t.Errorf("removing the client in one org ended its token in another: %v", err)
	}
	NoError(t, elsewhere.RemoveClient(ctx, clientID))
	if err := failure(owner.RequestToken(ctx, clientID)); api.CodeOf(err) != api.OAuthInvalidClient {
		t.Errorf("a client removed everywhere got %v", err)
	}
}

func TestTheOAuthEndpointsRefuseInTheirOwnForm(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	grant := "grant_type=" + url.QueryEscape(api.DeviceCodeGrant)
	for _, c := range []struct {
		path, body string
		status     int
		code       api.Code
	}{
		{"register", `{}`, 400, api.OAuthInvalidMetadata},
		{"register", `{"client_name":"` + strings.Repeat("a", 201) + `"}`, 400, api.OAuthInvalidMetadata},
		{"register", `{"client_name":"a","token_endpoint_auth_method":"private_key_jwt"}`, 400, api.OAuthInvalidMetadata},
		{"register", `{"client_name":`, 400, api.CodeInvalidRequest},
		{"register", `{"client_name":"` + strings.Repeat("a", 20<<10) + `"}`, 413, api.CodeTooLarge},
		{"device_authorization", "", 400, api.CodeInvalidRequest},
		{"device_authorization", "client_id=cli_22222222", 400, api.OAuthInvalidClient},
		{"device_authorization", "client_id=pdpp_cli&client_id=other", 400, api.CodeInvalidRequest},
		// Whoever asks for a narrow grant must not be handed an owner's token.
		{"device_authorization", "client_id=pdpp_cli&authorization_details=%5B%5D", 400, api.OAuthInvalidDetails},
		{"device_authorization", `{"client_id":"pdpp_cli","authorization_details":[{}]}`, 400, api.OAuthInvalidDetails},
		{"device_authorization", "client_id=pdpp_cli&resource=" + d.URL + "/mcp", 400, api.OAuthInvalidTarget},
		{"token", "grant_type=password&client_id=pdpp_cli", 400, api.OAuthUnsupportedGrantType},
		{"token", grant + "&client_id=pdpp_cli", 400, api.CodeInvalidRequest},
		{"token", grant + "&client_id=pdpp_cli&device_code=guess", 400, api.OAuthInvalidGrant},
		{"token?device_code=guess", "", 400, api.CodeInvalidRequest},
		{"revoke", "", 400, api.CodeInvalidRequest},
	} {
		resp := d.Do(testenv.Request{Method: http.MethodPost, Path: "/oauth/" + c.path, Body: c.body, TCP: true})
		body := gjson.Parse(resp.Body)
		if resp.Status != c.status || body.Get("error").Str != string(c.code) || body.Get("error_description").Str == "" ||
			body.Get("request_id").Str != resp.Header.Get(api.HeaderRequestID) {
			t.Errorf("%s with %.60s: %d %s, want %d %s", c.path, c.body, resp.Status, resp.Body, c.status, c.code)
		}
	}
}

func TestCallersWithoutACredentialCannotFillTheDisk(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	name := `{"client_name":"` + strings.Repeat("n", 200) + `"}`
	log := d.Log()
	for range auth.MaxRequests {
		d.Do(testenv.Request{Method: http.MethodPost, Path: "/oauth/register", Body: name})
		d.Do(testenv.Request{Method: http.MethodPost, Path: "/oauth/device_authorization", Body: "client_id=pdpp_cli"})
		d.Do(testenv.Request{Method: http.MethodDelete, Path: "/v1/owner/connections/cin_22222222", Bearer: "guess"})
		d.Do(testenv.Request{Method: http.MethodPost, Path: "/_ref/connections/cin_22222222/revoke"})
	}
	if grown := strings.TrimPrefix(d.Log(), log); strings.Count(grown, "\n") > 1 { // the line that says it is listening may come late
		t.Errorf("the flood was logged:\n%s", grown)
	}
	if events := Got(d.Client().VerifyAudit(t.Context()))(t).EventCount; events != 30 {
		t.Errorf("the flood left %d audit events", events)
	}
	resp := d.Do(testenv.Request{Method: http.MethodPost, Path: "/oauth/device_authorization", Body: "client_id=pdpp_cli"})
	if resp.Status != http.StatusTooManyRequests || resp.Header.Get("Retry-After") == "" {
		t.Errorf("one more request got %d %s", resp.Status, resp.Body)
	}

	// A caller with a credential is still audited.
	_ = failure(d.BearerClient().RevokeToken(t.Context(), "tok_22222222"))
	if last := Got(d.Client().Audit(t.Context(), api.AuditFilter{}))(t).Data[0]; last.EventType != "token.revoked" || last.Status != "failed" {
		t.Errorf("the last event is %+v", last)
	}
}
