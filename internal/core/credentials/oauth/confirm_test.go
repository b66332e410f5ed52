package oauth

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pdpp/pkg/api"
)

func impatient() *Caller {
	p := NewCaller(time.Minute)
	p.waits = make([]time.Duration, 3)
	return p
}

func TestAPersonalTokenIsRevokedOnlyOnceItFails(t *testing.T) {
	for name, tc := range map[string]struct {
		root        string
		wantsBearer bool
		// livesFor is how many requests the token answers once its revocation is accepted, and then what it gets.
		livesFor, then int32
		posts          int32
		want           api.ProviderOutcome
	}{
		"github.com":                {"", false, 0, 401, 1, api.ProviderRevoked},
		"Enterprise Server":         {"/api/v3", true, 0, 401, 1, api.ProviderRevoked},
		"Enterprise behind a proxy": {"", true, 0, 401, 2, api.ProviderRevoked},
		"acted on later":            {"", false, 2, 401, 1, api.ProviderRevoked},
		"accepted and ignored":      {"/api/v3", true, 100, 401, 1, api.ProviderFailed},
		"no way to tell":            {"", false, 0, 503, 1, api.ProviderFailed},
	} {
		t.Run(name, func(t *testing.T) {
			var accepted atomic.Bool
			var posts, asked atomic.Int32
			client := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path == tc.root+"/user" {
					if accepted.Load() && asked.Add(1) > tc.livesFor {
						w.WriteHeader(int(tc.then))
					}
					return
				}
				posts.Add(1)
				switch bearer := r.Header.Get("Authorization") == "Bearer personal"; {
				case bearer == tc.wantsBearer:
					accepted.Store(true)
					w.WriteHeader(http.StatusAccepted)
				case bearer:
					w.WriteHeader(http.StatusForbidden)
				default:
					w.WriteHeader(http.StatusUnauthorized)
				}
			})
			got, err := impatient().RevokePersonalToken(t.Context(), strings.TrimSuffix(client.TokenURL, "/token")+tc.root, "personal")
			if got != tc.want || (err != nil) != (got == api.ProviderFailed) || posts.Load() != tc.posts {
				t.Errorf("got %s, %v after %d requests; want %s after %d", got, err, posts.Load(), tc.want, tc.posts)
			}
		})
	}
}

func TestATokenThatStillWorksIsNotCalledRevoked(t *testing.T) {
	for name, tc := range map[string]struct {
		userinfo int
		page     string
		want     api.ProviderOutcome
	}{
		"ended":       {401, "", api.ProviderRevoked},
		"still works": {200, "", api.ProviderFailed},
		"a web page":  {401, "<!DOCTYPE html><p>Sign in", api.ProviderFailed},
	} {
		client := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodGet {
				w.WriteHeader(tc.userinfo)
			}
			fmt.Fprint(w, tc.page)
		})
		client.UserinfoURL = client.TokenURL
		if got, _, err := impatient().Revoke(t.Context(), client, Token{Access: "a", Refresh: "r"}); got != tc.want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, tc.want)
		}
	}
}

func TestAnAccessTokenThatOutlivesItsRefreshToken(t *testing.T) {
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.PostFormValue("token") == "a" {
			http.Error(w, `{"error":"unsupported_token_type"}`, http.StatusBadRequest)
		}
	})
	if got, token, err := impatient().Revoke(t.Context(), client, Token{Access: "a", Refresh: "r"}); got != api.ProviderRevoked || !token.Lingers {
		t.Errorf("got %s, %+v, %v", got, token, err)
	}
}
