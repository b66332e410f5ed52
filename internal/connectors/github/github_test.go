package github

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/githubtest"
	"pdpp/pkg/connector"
)

// run returns the pauses that the connector asked for instead of sitting them out.
func run(t *testing.T, server *githubtest.Server, prior connectortest.State) (result connectortest.Result, pauses []time.Duration) {
	t.Helper()
	result = connectortest.Run(t, func(ctx context.Context, run *connector.Run) error {
		return collect(ctx, run, func(_ context.Context, wait time.Duration) error {
			pauses = append(pauses, wait)
			return nil
		})
	}, connectortest.Settings{"base_url": server.Root, "token": githubtest.Token + "\n"}, prior)
	return result, pauses
}

func wantCounts(t *testing.T, result connectortest.Result, want ...int) {
	t.Helper()
	var got []int
	for _, stream := range []string{streamRepositories, streamStars, streamIssues} {
		ids := map[string]bool{}
		for _, r := range connectortest.Data[repositoryCard](t, result, stream) {
			ids[r.ID] = true
		}
		got = append(got, len(ids))
	}
	if !slices.Equal(got, want) {
		t.Errorf("repositories, stars and issues = %v, want %v", got, want)
	}
}

func TestFields(t *testing.T) {
	result, _ := run(t, githubtest.Start(t, 1, 1, 2), nil)
	hour := func(n int) *time.Time { return new(time.Date(2024, 1, 1, n, 0, 0, 0, time.UTC)) }
	card := repositoryCard{ID: "1", FullName: "owner/project-1", Language: "Go", Topics: []string{"tools"}}
	want := []any{
		repository{repositoryCard: card, Name: "project-1", Owner: "owner", Private: true, Stars: 3, CreatedAt: hour(1), UpdatedAt: hour(1)},
		star{card, hour(1)},
		issue{
			ID: "2", Repository: "owner/project-1", Number: 2, Title: "Task 2", State: "closed", Author: "owner", Comments: 2, IsPullRequest: true,
			Assignees: []string{"maintainer"}, Labels: []string{"bug"}, CreatedAt: hour(2), UpdatedAt: hour(2), ClosedAt: hour(2),
		},
	}
	got := []any{
		connectortest.Data[repository](t, result, streamRepositories)[0],
		connectortest.Data[star](t, result, streamStars)[0],
		connectortest.Data[issue](t, result, streamIssues)[0],
	}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(repository{}, star{})); diff != "" {
		t.Error(diff)
	}
}

func TestPagesThenFetchesOnlyWhatIsNew(t *testing.T) {
	server := githubtest.Start(t, 101, 250, 205)
	first, _ := run(t, server, nil)
	wantCounts(t, first, 101, 250, 205)
	server.Requests()

	// The newest star and issue of the last run are read again.
	server.Add(0, 2, 3)
	second, _ := run(t, server, first.State)
	wantCounts(t, second, 101, 3, 4)
	if requests := server.Requests(); len(requests) != 4 {
		t.Errorf("requests = %q, want two pages of repositories and one each of the rest", requests)
	}

	server.Add(1, 0, 0)
	third, _ := run(t, server, second.State)
	wantCounts(t, third, 102, 1, 208)
}

func TestWaitsAndRetries(t *testing.T) {
	now := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	spent := func(reset time.Duration) http.HandlerFunc {
		return githubtest.Answer(403, "API rate limit exceeded", "Date", now.Format(http.TimeFormat),
			"X-RateLimit-Remaining", "0", "X-RateLimit-Reset", strconv.FormatInt(now.Add(reset).Unix(), 10))
	}
	secondary := githubtest.Answer(403, "You have exceeded a secondary rate limit")
	broken := githubtest.Answer(502, "Bad Gateway")
	type faults = []http.HandlerFunc
	for name, test := range map[string]struct {
		faults faults
		pauses []time.Duration
		code   string
	}{
		"primary":         {faults{spent(30 * time.Second)}, []time.Duration{31 * time.Second}, ""},
		"distant reset":   {faults{spent(time.Hour)}, nil, "rate_limited"},
		"Retry-After":     {faults{githubtest.Answer(429, "Slow down", "Retry-After", "7")}, []time.Duration{7 * time.Second}, ""},
		"secondary":       {faults{secondary, secondary}, []time.Duration{time.Minute, 2 * time.Minute}, ""},
		"lasting outage":  {faults{broken, broken, broken, broken}, []time.Duration{time.Second, 2 * time.Second, 4 * time.Second}, "server_error"},
		"passing outage":  {faults{broken}, []time.Duration{time.Second}, ""},
		"not the API":     {faults{githubtest.Answer(404, "Not Found")}, nil, "unexpected_response"},
		"a web page":      {faults{func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") }}, nil, "unexpected_response"},
		"an empty answer": {faults{func(http.ResponseWriter, *http.Request) {}}, nil, "unexpected_response"},
	} {
		t.Run(name, func(t *testing.T) {
			server := githubtest.Start(t, 1, 1, 1)
			server.Interrupt(test.faults...)
			result, pauses := run(t, server, nil)
			if result.Code() != test.code || !slices.Equal(pauses, test.pauses) {
				t.Errorf("got %q (%v) after pauses %v, want %q after %v", result.Code(), result.Err, pauses, test.code, test.pauses)
			}
			if test.code == "" {
				wantCounts(t, result, 1, 1, 1)
			}
		})
	}
}

func TestStaysOnItsOwnHost(t *testing.T) {
	server, other := githubtest.Start(t, 1, 1, 1), githubtest.Start(t, 1, 1, 1)
	linkTo := func(root string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Link", "<"+root+`/user/repos?page=2>; rel="next"`)
			_, _ = io.WriteString(w, "[]")
		}
	}
	for name, faults := range map[string][]http.HandlerFunc{
		"link":     {linkTo(other.Root)},
		"redirect": {githubtest.Answer(301, "Moved", "Location", other.Root+"/user/repos")},
		"loop":     {linkTo(server.Root), linkTo(server.Root)},
	} {
		server.Interrupt(faults...)
		if result, _ := run(t, server, nil); result.Code() != "unexpected_response" || len(other.Requests()) > 0 {
			t.Errorf("%s: got %q (%v), or the other host was asked", name, result.Code(), result.Err)
		}
	}
}

func TestNarrowTokenSkipsAStream(t *testing.T) {
	server := githubtest.Start(t, 1, 1, 1)
	denied := githubtest.Answer(403, "Resource not accessible by personal access token")
	server.Interrupt(denied)
	result, _ := run(t, server, nil)
	wantCounts(t, result, 0, 1, 1)
	if len(result.Skips) != 1 || result.Skips[0].Stream != streamRepositories {
		t.Errorf("skips = %+v", result.Skips)
	}
	server.Interrupt(denied, denied, denied)
	if result, _ = run(t, server, nil); result.Code() != codeForbidden {
		t.Errorf("with every stream denied, got %v", result.Err)
	}
}

func TestCredentials(t *testing.T) {
	server := githubtest.Start(t, 1, 1, 1)
	with := func(name, token string) connectortest.Result {
		return connectortest.Run(t, Collect, connectortest.Settings{"base_url": server.Root + "/", name: token}, nil)
	}
	wantCounts(t, with(connector.EnvAccessToken, githubtest.Token), 1, 1, 1)
	for token, code := range map[string]string{"expired-token": "credential_rejected", "": "credential_missing", "two\nlines": "credential_missing"} {
		coded, ok := errors.AsType[*connector.Error](with("token", token).Err)
		if !ok || coded.Code != code || coded.RecoveryHint != "refresh_credentials" || token != "" && strings.Contains(coded.Message, token) {
			t.Errorf("token %q: got %+v, want %s", token, coded, code)
		}
	}
}

func TestRootsThatWouldExposeTheTokenAreRefused(t *testing.T) {
	for _, root := range []string{"http://git.example", "git.example", "ftp://localhost", "https://user:secret@git.example"} {
		if _, err := parseRoot(root); err == nil {
			t.Errorf("%s was accepted", root)
		}
	}
}

func TestManifest(t *testing.T) {
	if m, err := connector.ParseManifest(Manifest); err != nil || m.Capabilities.Auth.Kind != connector.AuthOAuth {
		t.Errorf("got %+v, %v", m, err)
	}
}
