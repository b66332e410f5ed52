package oauth

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"pdpp/pkg/api"
)

func serve(t *testing.T, handler http.HandlerFunc) Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Client{ID: "id", Secret: "secret", TokenURL: server.URL + "/token", RevokeURL: server.URL + "/revoke", Revocation: RFC7009}
}

type answer struct {
	status int
	body   string
}

func TestRevocationAnswers(t *testing.T) {
	ok, dead := answer{200, ""}, answer{400, `{"error":"invalid_token"}`}
	for name, tc := range map[string]struct {
		refresh, access answer
		want            api.ProviderOutcome
	}{
		"both ended":                      {ok, ok, api.ProviderRevoked},
		"the first took the second":       {ok, dead, api.ProviderRevoked},
		"only the access token was alive": {dead, ok, api.ProviderRevoked},
		"both dead":                       {dead, dead, api.ProviderAlreadyInvalid},
		"access tokens just expire":       {ok, answer{400, `{"error":"unsupported_token_type"}`}, api.ProviderRevoked},
		"the access token may live on":    {ok, answer{503, ""}, api.ProviderFailed},
		"nothing can be revoked":          {answer{400, `{"error":"unsupported_token_type"}`}, ok, api.ProviderUnsupported},
		"a malformed request":             {answer{400, `{"error":"invalid_request"}`}, ok, api.ProviderFailed},
		"a wrong address":                 {answer{404, "no such page"}, ok, api.ProviderFailed},
		"an error under a 200":            {answer{200, `{"ok":false,"error":"not_authed"}`}, ok, api.ProviderFailed},
		"a redirect":                      {answer{307, ""}, ok, api.ProviderFailed},
		"an answer that quotes the token": {answer{500, `{"error":"bad refresh-7f3a"}`}, ok, api.ProviderFailed},
	} {
		t.Run(name, func(t *testing.T) {
			client := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/revoke" {
					t.Errorf("the token followed a redirect to %s", r.URL.Path)
				}
				reply := map[string]answer{"refresh-7f3a": tc.refresh, "access-7f3a": tc.access}[r.PostFormValue("token")]
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(reply.status)
				fmt.Fprint(w, reply.body)
			})
			got, _, err := NewCaller(time.Minute).Revoke(t.Context(), client, Token{Access: "access-7f3a", Refresh: "refresh-7f3a"})
			if got != tc.want || (err != nil) != (got == api.ProviderFailed) || strings.Contains(fmt.Sprint(err), "7f3a") {
				t.Errorf("got %s, %v; want %s", got, err, tc.want)
			}
		})
	}
}

func TestTokenAnswers(t *testing.T) {
	const asJSON, asForm = "application/json", "application/x-www-form-urlencoded"
	for name, tc := range map[string]struct{ media, body, account, failure string }{
		"a form":             {asForm, "access_token=a&token_type=bearer&user_id=u1", "u1", ""},
		"an ID token":        {asJSON, `{"access_token":"a","id_token":"e30.eyJzdWIiOiJzMSJ9.x","user_id":"u1"}`, "s1", ""},
		"a nested number":    {asJSON, `{"access_token":"a","athlete":{"id":134815123}}`, "134815123", ""},
		"a broken ID token":  {asJSON, `{"access_token":"a","id_token":"a.!.c"}`, "", ""},
		"an error under 200": {asForm, "error=bad_verification_code", "", "bad_verification_code"},
		"a page":             {"text/html", "<p>Sign in</p>", "", "cannot be read"},
		"a control code":     {asJSON, `{"access_token":"a\u0000b"}`, "", "cannot be used"},
	} {
		t.Run(name, func(t *testing.T) {
			client := serve(t, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", tc.media)
				fmt.Fprint(w, tc.body)
			})
			got, err := NewCaller(time.Minute).Exchange(t.Context(), client, "code", "verifier")
			if got.Account != tc.account || (err == nil) != (tc.failure == "") || !strings.Contains(fmt.Sprint(err), tc.failure) {
				t.Errorf("got account %q, %v; want %q, %q", got.Account, err, tc.account, tc.failure)
			}
		})
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)
	for _, tc := range []struct {
		status int
		header http.Header
		want   time.Duration
	}{
		{429, http.Header{"Retry-After": {"7"}}, 7 * time.Second},
		{429, http.Header{"Retry-After": {"0"}}, time.Second},
		{503, http.Header{"Retry-After": {"Sun, 01 Mar 2026 09:02:00 GMT"}}, 2 * time.Minute},
		{429, http.Header{"Retry-After": {"Sun, 01 Mar 2026 08:00:00 GMT"}}, time.Second},
		{429, http.Header{"Retry-After": {"18446744073709551615"}}, longestWait},
		{429, http.Header{"Retry-After": {"soon"}}, usualWait},
		{403, http.Header{"X-Ratelimit-Remaining": {"0"}, "X-Ratelimit-Reset": {fmt.Sprint(now.Unix() + 90)}}, 90 * time.Second},
		{404, http.Header{"X-Ratelimit-Remaining": {"59"}, "X-Ratelimit-Reset": {fmt.Sprint(now.Unix() + 90)}}, 0},
		{503, nil, 0},
	} {
		if got := retryAfter(&http.Response{StatusCode: tc.status, Header: tc.header}, now); got != tc.want {
			t.Errorf("%d %v: got %v, want %v", tc.status, tc.header, got, tc.want)
		}
	}
}
