package github

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/google/go-github/v93/github"

	"pdpp/internal/base/retryafter"
	"pdpp/pkg/connector"
)

const codeForbidden = "permission_denied"

func retryable(code, format string, args ...any) *connector.Error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), Retryable: true, RecoveryHint: "retry_by_runtime"}
}

func unexpected(format string, args ...any) *connector.Error {
	return &connector.Error{Code: "unexpected_response", Message: fmt.Sprintf(format, args...), RecoveryHint: "manual_action_required"}
}

// diagnose names a failed request's cause and how long to wait before another.
func (c *client) diagnose(resp *github.Response, err error, attempt int) (*connector.Error, time.Duration) {
	backoff := time.Second << (attempt - 1)
	if coded, ok := errors.AsType[*connector.Error](err); ok {
		return coded, 0
	}
	if resp == nil || resp.StatusCode < 300 && isNetworkFault(err) {
		return retryable("server_unreachable", "cannot reach %s: %v: check base_url and the network", c.root.Host, err), backoff
	}
	var said string
	if answer, ok := errors.AsType[*github.ErrorResponse](err); ok {
		said = answer.Message
	}
	if wait, limited := rateLimitWait(resp, err, said, attempt); limited {
		until := time.Now().Add(wait).UTC().Format(time.RFC3339)
		return retryable("rate_limited", "GitHub's rate limit is used up: run the connection again after %s", until), wait
	}
	switch status := resp.StatusCode; {
	case status == http.StatusUnauthorized:
		return &connector.Error{Code: "credential_rejected", RecoveryHint: "refresh_credentials",
			Message: "GitHub refused the token, which is wrong, expired or revoked: give the connection a new one"}, 0
	case status == http.StatusForbidden:
		return &connector.Error{Code: codeForbidden, RecoveryHint: "refresh_credentials",
			Message: fmt.Sprintf("GitHub denied access (%s): use a token that may read repositories, stars and issues", said)}, 0
	case status >= http.StatusInternalServerError:
		return retryable("server_error", "GitHub answered %s: run the connection again later", resp.Status), backoff
	}
	return unexpected("%s did not answer as GitHub's API does (%s): check base_url, which for Enterprise Server ends in /api/v3", c.root, resp.Status), 0
}

func isNetworkFault(err error) bool {
	_, ok := errors.AsType[net.Error](err)
	return ok || errors.Is(err, io.ErrUnexpectedEOF)
}

// rateLimitWait follows GitHub's order: Retry-After, then the reset of a spent
// quota, then a minute that doubles.
func rateLimitWait(resp *github.Response, err error, said string, attempt int) (time.Duration, bool) {
	if resp.StatusCode != http.StatusForbidden && resp.StatusCode != http.StatusTooManyRequests {
		return 0, false
	}
	if wait, ok := retryafter.Parse(resp.Header.Get("Retry-After"), serverTime(resp)); ok {
		return wait, true
	}
	if spent, ok := errors.AsType[*github.RateLimitError](err); ok && !spent.Rate.Reset.IsZero() {
		return max(spent.Rate.Reset.Sub(serverTime(resp)), 0) + time.Second, true
	}
	_, secondary := errors.AsType[*github.AbuseRateLimitError](err)
	limited := secondary || resp.StatusCode == http.StatusTooManyRequests || strings.Contains(said, "rate limit")
	return time.Minute << (attempt - 1), limited
}

// serverTime spares us from trusting this machine's clock.
func serverTime(resp *github.Response) time.Time {
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		return date
	}
	return time.Now()
}
