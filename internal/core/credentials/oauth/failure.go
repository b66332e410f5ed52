package oauth

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"golang.org/x/oauth2"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/base/retryafter"
)

// Failure is a request that a provider refused or did not answer. It quotes
// nothing of the answer but an error code, since the rest may repeat a token.
type Failure struct {
	Host string
	// Cause is set if there was no usable answer; otherwise Status is.
	Cause  string
	Status int
	// Code is the answer's OAuth error code, if it had one.
	Code string
	// RetryAfter is how long the provider asked to be left alone.
	RetryAfter time.Duration
}

func (f *Failure) Error() string {
	text := fmt.Sprintf("%s answered %d", f.Host, f.Status)
	switch {
	case f.Cause != "":
		return f.Host + " " + f.Cause + "."
	case f.Code != "":
		text += " (" + f.Code + ")"
	}
	switch {
	case f.RetryAfter > 0:
		text += fmt.Sprintf(", and asks for a wait of %v", f.RetryAfter)
	case f.ClientRefused():
		text += "; check the auth config's client_id and client_secret"
	}
	return text + "."
}

// refusal reports whether the provider said no, as against failing to say.
// GitHub does so with a 200.
func (f *Failure) refusal() bool {
	return f.Cause == "" && f.RetryAfter == 0 && (f.Status == http.StatusOK || f.Status/100 == 4)
}

// ClientRefused reports whether the provider did not accept the client itself.
func (f *Failure) ClientRefused() bool {
	return f.Code == "invalid_client" || f.Code == "incorrect_client_credentials" || f.Status == http.StatusUnauthorized && !TokenDead(f)
}

// TokenDead reports whether err says that the token has expired or been withdrawn.
func TokenDead(err error) bool {
	f, ok := errors.AsType[*Failure](err)
	return ok && f.refusal() && (f.Code == "invalid_grant" || f.Code == "invalid_token" || f.Code == "bad_refresh_token")
}

// plainCode has no digits, so that no token passes for a code.
var plainCode = lazyre.New(`^[a-z_]{1,40}$`)

// ErrorCode returns text if it is safe to repeat as a provider's error code.
func ErrorCode(text string) string {
	if plainCode().MatchString(text) {
		return text
	}
	return ""
}

func failureOf(endpoint string, err error) error {
	if err == nil {
		return nil
	}
	if answered, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return answerFailure(endpoint, answered.Response, answered.ErrorCode)
	}
	return silentFailure(endpoint, err)
}

func silentFailure(endpoint string, err error) *Failure {
	failure := &Failure{Host: hostOf(endpoint), Cause: "sent an answer that cannot be read"}
	slow, isNet := errors.AsType[net.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, unsent := errors.AsType[*url.Error](err)
	switch {
	case errors.Is(err, context.Canceled):
		failure.Cause = "had not answered when the request was given up"
	case isNet && slow.Timeout():
		failure.Cause = "did not answer in time"
	case untrusted:
		failure.Cause = "has a certificate that this machine does not trust"
	case unsent:
		failure.Cause = "could not be reached"
	}
	return failure
}

func answerFailure(endpoint string, resp *http.Response, code string) *Failure {
	return &Failure{Host: hostOf(endpoint), Status: resp.StatusCode, Code: ErrorCode(code), RetryAfter: retryAfter(resp, time.Now())}
}

const (
	// usualWait stands in when a provider limits the rate and names no time.
	usualWait   = 5 * time.Second
	longestWait = 24 * time.Hour
)

// retryAfter reads Retry-After, as seconds or as a date, and GitHub's quota headers.
func retryAfter(resp *http.Response, now time.Time) time.Duration {
	wait, asked := retryafter.Parse(resp.Header.Get("Retry-After"), now)
	reset, err := strconv.ParseInt(resp.Header.Get("X-RateLimit-Reset"), 10, 64)
	switch {
	case asked:
	case err == nil && resp.Header.Get("X-RateLimit-Remaining") == "0":
		wait = time.Unix(reset, 0).Sub(now.Truncate(time.Second))
	case resp.StatusCode == http.StatusTooManyRequests:
		return usualWait
	default:
		return 0
	}
	return min(max(wait, time.Second), longestWait)
}
