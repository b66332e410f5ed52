// Package oauthmock is an OAuth provider on loopback, for tests. It approves
// every sign-in, insists on PKCE and the client's secret, and revokes as RFC
// 7009 and as GitHub describe. It can fail, stall and limit the rate.
package oauthmock

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// The clients that the server knows. They share their secret and, as those of
// one Google project do, each account's grant.
const (
	ClientID       = "mock-client"
	SecondClientID = "second-client"
	ClientSecret   = "mock-client-secret-5d1c"
)

// Endpoint names one of the server's endpoints.
type Endpoint string

// The endpoints. Exchange and Refresh share a URL; Revoke counts GitHub's too.
const (
	Exchange Endpoint = "exchange"
	Refresh  Endpoint = "refresh"
	Revoke   Endpoint = "revoke"
)

// Behaviour is how the provider acts. With the zero value, every sign-in is a
// new account with an ID token, access tokens last an hour, and refresh tokens
// can be used again.
type Behaviour struct {
	// Account, if set, is who signs in. An account's tokens share one grant,
	// which revoking any of them ends.
	Account string
	// Anonymous leaves the ID token out.
	Anonymous bool
	// Deny has the owner refuse.
	Deny bool
	// ExpiresIn is the stated life of an access token, in seconds.
	ExpiresIn int
	// Rotate makes refresh tokens single-use. A second use ends the grant.
	Rotate    bool
	NoRefresh bool
	// OfflineOnly gives a refresh token only for access_type=offline with prompt=consent.
	OfflineOnly bool
	// SecretInBody refuses HTTP Basic.
	SecretInBody bool
	// RefuseUnknown answers the revocation of a dead token with invalid_token rather than 200.
	RefuseUnknown bool
}

// Fault is an answer in place of an endpoint's own.
type Fault struct {
	Status     int
	RetryAfter string
	// Times is how many requests get it; zero means all.
	Times int
}

type endpoint struct {
	fault                Fault
	stall                chan struct{}
	calls, busy, busiest int
}

// Server is the provider.
type Server struct {
	URL string

	mu        sync.Mutex
	behaviour Behaviour
	endpoints map[Endpoint]*endpoint
	codes     map[string]code
	tokens    map[string]*token
	issued    []string
	accounts  int
}

// Start serves until the test ends.
func Start(t testing.TB) *Server {
	s := &Server{
		endpoints: map[Endpoint]*endpoint{Exchange: {}, Refresh: {}, Revoke: {}},
		codes:     map[string]code{}, tokens: map[string]*token{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /authorize", s.authorize)
	mux.HandleFunc("POST /token", func(w http.ResponseWriter, r *http.Request) {
		if r.PostFormValue("grant_type") == "refresh_token" {
			s.guarded(Refresh, s.refresh)(w, r)
		} else {
			s.guarded(Exchange, s.exchange)(w, r)
		}
	})
	mux.HandleFunc("POST /revoke", s.guarded(Revoke, s.revoke))
	mux.HandleFunc("GET /userinfo", s.userinfo)
	mux.HandleFunc("GET /api/v3/user", s.userinfo)
	mux.HandleFunc("GET /api/v3/", s.emptyList)
	mux.HandleFunc("DELETE /api/v3/applications/{client_id}/token", s.guarded(Revoke, s.deleteAppToken))
	mux.HandleFunc("POST /api/v3/credentials/revoke", s.guarded(Revoke, s.revokePersonal))
	server := httptest.NewServer(mux)
	t.Cleanup(func() {
		for name := range s.endpoints {
			s.Release(name)
		}
		server.Close()
	})
	s.URL = server.URL
	return s
}

// guarded counts a request, and gives it its endpoint's fault or answer. A
// stall holds back the answer, after the request has had its effect.
func (s *Server) guarded(name Endpoint, serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		s.mu.Lock()
		e := s.endpoints[name]
		e.calls, e.busy = e.calls+1, e.busy+1
		e.busiest = max(e.busiest, e.busy)
		if e.fault.Status == 0 {
			serve(answer, r)
		} else {
			e.fail(answer)
		}
		stall := e.stall
		s.mu.Unlock()

		if stall != nil {
			_, _ = io.Copy(io.Discard, r.Body) // only then is a client's leaving noticed
			select {
			case <-stall:
			case <-r.Context().Done():
			}
		}
		s.mu.Lock()
		e.busy--
		s.mu.Unlock()
		for header, values := range answer.Header() {
			w.Header()[header] = values
		}
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	}
}

func (e *endpoint) fail(w http.ResponseWriter) {
	if e.fault.RetryAfter != "" {
		w.Header().Set("Retry-After", e.fault.RetryAfter)
	}
	http.Error(w, http.StatusText(e.fault.Status), e.fault.Status)
	if e.fault.Times--; e.fault.Times == 0 {
		e.fault = Fault{}
	}
}

func (s *Server) with(name Endpoint, fn func(*endpoint)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fn(s.endpoints[name])
}

// Behave replaces the behaviour.
func (s *Server) Behave(b Behaviour) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.behaviour = b
}

// Fail gives an endpoint a fault. The zero Fault mends it.
func (s *Server) Fail(name Endpoint, fault Fault) {
	s.with(name, func(e *endpoint) { e.fault = fault })
}

// Stall holds an endpoint's answers back until Release.
func (s *Server) Stall(name Endpoint) {
	s.with(name, func(e *endpoint) {
		if e.stall == nil {
			e.stall = make(chan struct{})
		}
	})
}

// Release sends the answers that Stall held back.
func (s *Server) Release(name Endpoint) {
	s.with(name, func(e *endpoint) {
		if e.stall != nil {
			close(e.stall)
			e.stall = nil
		}
	})
}

// Calls returns how many requests an endpoint has had. Revoking a connection
// takes two, one for each token.
func (s *Server) Calls(name Endpoint) (n int) {
	s.with(name, func(e *endpoint) { n = e.calls })
	return n
}

// MostInFlight returns how many requests an endpoint has had at once.
func (s *Server) MostInFlight(name Endpoint) (n int) {
	s.with(name, func(e *endpoint) { n = e.busiest })
	return n
}

// LiveGrants returns how many accounts still have a token that works.
func (s *Server) LiveGrants() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	live := map[string]bool{}
	for _, t := range s.tokens {
		if !t.dead {
			live[t.account] = true
		}
	}
	return len(live)
}

// Accepts reports whether a token works.
func (s *Server) Accepts(text string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.live(text) != nil
}

// Issued returns every token so far, oldest first. Each starts with TokenPrefix.
func (s *Server) Issued() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]string{}, s.issued...)
}

// ExpireAccessTokens ends the access tokens, and leaves the refresh tokens.
func (s *Server) ExpireAccessTokens() { s.endWhere(func(t *token) bool { return !t.refresh }) }

// Withdraw ends every token, as an owner can on the provider's own site.
func (s *Server) Withdraw() { s.endWhere(func(*token) bool { return true }) }

func (s *Server) endWhere(match func(*token) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end(match)
}

// PersonalToken issues a token of a new account, without a sign-in.
func (s *Server) PersonalToken() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.mint(&token{account: s.newAccount()})
}

func (s *Server) newAccount() string {
	s.accounts++
	return "account-" + strconv.Itoa(s.accounts)
}

func bearer(r *http.Request) string {
	return strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
}
