package github

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/go-github/v93/github"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

const (
	requestTimeout = time.Minute
	maxAttempts    = 4
	// longestWait is how long a run sits out a rate limit rather than failing.
	longestWait = 5 * time.Minute
)

type client struct {
	api   *github.Client
	root  *url.URL
	run   *connector.Run
	pause func(context.Context, time.Duration) error
	// credential changes when the owner gives another token or signs in again.
	credential string
	// hidden lists the organisations that single sign-on kept out of the current listing.
	hidden []string
}

func newClient(run *connector.Run) (*client, error) {
	root, err := parseRoot(cmp.Or(strings.TrimSpace(run.Setting("base_url")), "https://api.github.com"))
	if err != nil {
		return nil, err
	}
	token := strings.TrimSpace(cmp.Or(run.Setting("token"), run.Setting(connector.EnvAccessToken)))
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, &connector.Error{Code: "credential_missing", RecoveryHint: "refresh_credentials",
			Message: "no usable token was given: pass --secret token=env:VARIABLE with the token alone, or sign in with --auth-config"}
	}
	digest := sha256.Sum256([]byte(cmp.Or(strings.TrimSpace(run.Setting("token")), run.Setting("PDPP_SIGN_IN_ID"), token)))
	c := &client{root: root, run: run, credential: hex.EncodeToString(digest[:8])}
	redirects := func(req *http.Request, via []*http.Request) error {
		if len(via) > 5 {
			return unexpected("%s redirects in a loop: check base_url", root.Host)
		}
		return c.checkOrigin(req.URL)
	}
	c.api, err = github.NewClient(
		github.WithHTTPClient(&http.Client{Timeout: requestTimeout, CheckRedirect: redirects}),
		github.WithURLs(new(root.String()), new(root.String())),
		github.WithAuthToken(token), github.WithUserAgent("pdpp"), github.WithDisableRateLimitCheck(),
	)
	return c, err
}

func parseRoot(setting string) (*url.URL, error) {
	root, err := url.Parse(strings.TrimRight(setting, "/") + "/")
	if err != nil || root.Hostname() == "" || root.User != nil || root.RawQuery != "" || root.Fragment != "" {
		return nil, textfile.Errorf(textfile.CodeInvalidSetting, "base_url is not an API root: give one such as https://HOST/api/v3")
	}
	local := root.Hostname() == "localhost" || net.ParseIP(root.Hostname()).IsLoopback()
	if root.Scheme != "https" && (root.Scheme != "http" || !local) {
		return nil, textfile.Errorf(textfile.CodeInvalidSetting, "base_url must start with https://, or the token would travel in the clear")
	}
	return root, nil
}

func (c *client) checkOrigin(target *url.URL) error {
	origin := func(u *url.URL) string {
		return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"https": ":443", "http": ":80"}[u.Scheme])
	}
	if origin(target) != origin(c.root) {
		return unexpected("%s pointed to %s, which is not sent the token: check base_url", origin(c.root), origin(target))
	}
	return nil
}

// get decodes one answer into value, sitting out rate limits and passing faults.
func (c *client) get(ctx context.Context, target, accept string, value any) (*github.Response, error) {
	for attempt := 1; ; attempt++ {
		req, err := c.api.NewRequest(ctx, http.MethodGet, target, nil)
		if err != nil {
			return nil, unexpected("cannot ask for %s: %v: check base_url", target, err)
		}
		req.Header.Set("Accept", accept)
		resp, err := c.api.Do(req, value)
		if err == nil || ctx.Err() != nil {
			return resp, cmp.Or(err, ctx.Err())
		}
		failure, wait := c.diagnose(resp, err, attempt)
		if !failure.Retryable || attempt == maxAttempts || wait > longestWait {
			return nil, failure
		}
		note := fmt.Sprintf("waiting %s (%s)", wait.Round(time.Second), strings.ReplaceAll(failure.Code, "_", " "))
		if err := c.run.Progress(connector.Progress{Message: note}); err != nil {
			return nil, err
		}
		if err := c.pause(ctx, wait); err != nil {
			return nil, err
		}
	}
}

func sleep(ctx context.Context, wait time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(wait):
		return nil
	}
}
