// Package githubtest serves, on loopback, the part of GitHub's REST API that
// the connector reads, with the defaults that GitHub documents.
package githubtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// Token is how every token that the server accepts begins.
const Token = "github-token-for-tests"

// Server is one account. Item N of each kind has the id N and dates from N
// hours after the start of 2024.
type Server struct {
	// Root is the API root, which has a path as on Enterprise Server.
	Root string

	mu                          sync.Mutex
	repositories, stars, issues int
	requests                    []string
	faults                      []http.HandlerFunc
	hidden                      string
}

// Start serves an account with that many items until the test ends.
func Start(t testing.TB, repositories, stars, issues int) *Server {
	s := &Server{repositories: repositories, stars: stars, issues: issues}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.Root = server.URL + "/api/v3"
	return s
}

// Add gives the account more items.
func (s *Server) Add(repositories, stars, issues int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.repositories, s.stars, s.issues = s.repositories+repositories, s.stars+stars, s.issues+issues
}

// HideOrganizations has listings say that single sign-on kept those ids out.
func (s *Server) HideOrganizations(ids string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hidden = ids
}

// Interrupt has each of the next requests answered by one of faults.
func (s *Server) Interrupt(faults ...http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = faults
}

// Requests returns the paths asked for since it was last called.
func (s *Server) Requests() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

// Answer responds with GitHub's error body and with headers, given as name and value.
func Answer(status int, message string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"message":%q,"documentation_url":"https://docs.github.com/rest"}`, message)
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, r.URL.Path)
	if s.hidden != "" {
		w.Header().Set("X-GitHub-SSO", "partial-results; organizations="+s.hidden)
	}
	switch {
	case len(s.faults) > 0:
		s.faults[0](w, r)
		s.faults = s.faults[1:]
	case !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer "+Token):
		Answer(http.StatusUnauthorized, "Bad credentials")(w, r)
	case r.URL.Path == "/api/v3/user/repos":
		paginate(w, r, s.repositories, repository)
	case r.URL.Path == "/api/v3/user/starred" && r.Header.Get("Accept") == "application/vnd.github.star+json":
		paginate(w, r, s.stars, func(n int) string { return fmt.Sprintf(`{"starred_at":%q,"repo":%s}`, hour(n), repository(n)) })
	case r.URL.Path == "/api/v3/user/starred":
		paginate(w, r, s.stars, repository)
	case r.URL.Path == "/api/v3/issues":
		paginate(w, r, s.issues, func(n int) string { return issue(r, n) })
	default:
		Answer(http.StatusNotFound, "Not Found")(w, r)
	}
}

func hour(n int) string { return time.Date(2024, 1, 1, n, 0, 0, 0, time.UTC).Format(time.RFC3339) }

func repository(n int) string {
	return fmt.Sprintf(`{"id":%d,"name":"project-%[1]d","full_name":"owner/project-%[1]d","owner":{"login":"owner"},"private":true,
		"description":null,"language":"Go","topics":["tools"],"stargazers_count":3,"created_at":%[2]q,"updated_at":%[2]q,"pushed_at":null}`, n, hour(n))
}

// issue returns "" for one that the request filters out. Even ones are closed
// pull requests, and none is assigned to the account.
func issue(r *http.Request, n int) string {
	query, state, extra := r.URL.Query(), "open", ""
	if n%2 == 0 {
		state, extra = "closed", fmt.Sprintf(`,"closed_at":%q,"pull_request":{"url":"pulls/%d"}`, hour(n), n)
	}
	wanted := cmp.Or(query.Get("state"), "open")
	if query.Get("filter") != "all" || wanted != "all" && wanted != state || hour(n) < query.Get("since") {
		return ""
	}
	return fmt.Sprintf(`{"id":%d,"number":%[1]d,"title":"Task %[1]d","body":null,"state":%q,"user":{"login":"owner"},"labels":[{"name":"bug"}],
		"assignees":[{"login":"maintainer"}],"comments":2,"repository":%s,"created_at":%[4]q,"updated_at":%[4]q%s}`, n, state, repository(1), hour(n), extra)
}

func paginate(w http.ResponseWriter, r *http.Request, count int, item func(n int) string) {
	query := r.URL.Query()
	items := []json.RawMessage{}
	for n := 1; n <= count; n++ {
		if text := item(n); text != "" {
			items = append(items, json.RawMessage(text))
		}
	}
	if query.Get("direction") != "asc" {
		slices.Reverse(items)
	}
	size, _ := strconv.Atoi(query.Get("per_page"))
	page, _ := strconv.Atoi(query.Get("page"))
	size, page = min(cmp.Or(size, 30), 100), cmp.Or(page, 1)
	link := func(page int, rel string) string {
		query.Set("page", strconv.Itoa(page))
		return fmt.Sprintf(`<http://%s%s?%s>; rel=%q`, r.Host, r.URL.Path, query.Encode(), rel)
	}
	if page*size < len(items) {
		w.Header().Set("Link", link(1, "first")+", "+link(page+1, "next"))
	}
	w.Header().Set("Content-Type", "application/json")
	if err := json.NewEncoder(w).Encode(items[min((page-1)*size, len(items)):min(page*size, len(items))]); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}
