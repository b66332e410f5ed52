package events

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"pdpp/internal/base/retryafter"
	"pdpp/internal/base/version"
	"pdpp/pkg/api"
)

const (
	contentType    = "application/cloudevents+json; charset=utf-8"
	sendTimeout    = 10 * time.Second
	maxAnswerBytes = 64 << 10

	defaultRetryAfter = time.Minute
	maxRetryAfter     = 24 * time.Hour

	delivered = "delivered"
)

// result is what came of one request. It keeps none of the callback's words.
type result struct {
	outcome string
	status  int
	// retryAfter is set if the callback is busy rather than broken.
	retryAfter time.Duration
	// final means that trying again cannot help.
	final bool
}

// sender makes requests through bare transports, which follow no redirect, and
// use no proxy, whose address would be checked in place of the callback's.
type sender struct{ transports map[reach]*http.Transport }

func newSender() *sender {
	s := &sender{transports: map[reach]*http.Transport{}}
	for _, r := range []reach{onLoopback, onInternet} {
		dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error { return r.checkDial(address) }}
		s.transports[r] = &http.Transport{
			DialContext: dialer.DialContext, DisableCompression: true, MaxResponseHeaderBytes: maxAnswerBytes,
			TLSHandshakeTimeout: sendTimeout, IdleConnTimeout: 30 * time.Second, MaxIdleConns: 32,
		}
	}
	return s
}

func (s *sender) close() {
	for _, transport := range s.transports {
		transport.CloseIdleConnections()
	}
}

func (s *sender) send(ctx context.Context, to endpoint, event api.Event) result {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	where, err := parseCallback(to.URL)
	if err != nil {
		return failure(errAddressRefused)
	}
	req, err := signedRequest(ctx, to, event)
	if err != nil {
		return result{outcome: string(api.CodeInternal), final: true}
	}
	resp, err := s.transports[where].RoundTrip(req)
	if err != nil {
		return failure(err)
	}
	defer resp.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes)) // only a handshake needs it, and fails without
	return judge(resp, answer, event.Data.Challenge)
}

func signedRequest(ctx context.Context, to endpoint, event api.Event) (*http.Request, error) {
	body, err := json.Marshal(event)
	if err != nil {
		return nil, err
	}
	signer, err := standardwebhooks.NewWebhook(to.Secret)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	signature, err := signer.Sign(event.ID, now, body)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, to.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", contentType)
	req.Header.Set("User-Agent", "pdppd/"+version.Version)
	req.Header.Set(standardwebhooks.HeaderWebhookID, event.ID)
	req.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	// Unsent, but it lets the transport repeat a request that met a stale kept-alive connection.
	req.Header["Idempotency-Key"] = nil
	return req, nil
}

func failure(err error) result {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return result{outcome: "certificate_untrusted"}
	}
	switch {
	case errors.Is(err, errAddressRefused):
		return result{outcome: "address_refused"}
	case errors.Is(err, context.DeadlineExceeded):
		return result{outcome: "timeout"}
	}
	return result{outcome: "unreachable"}
}

func judge(resp *http.Response, answer []byte, challenge string) result {
	r := result{outcome: "http_error", status: resp.StatusCode}
	switch status := resp.StatusCode; {
	case status/100 == 2 && challenge != "" && !echoes(answer, challenge):
		r.outcome = "challenge_not_echoed"
	case status/100 == 2:
		r.outcome = delivered
	case status/100 == 3:
		r.outcome = "redirected"
	case status == http.StatusGone:
		r.outcome, r.final = "gone", true
	case status == http.StatusTooManyRequests || status == http.StatusBadGateway || status == http.StatusGatewayTimeout:
		r.outcome, r.retryAfter = "throttled", retryAfter(resp.Header.Get("Retry-After"))
	}
	return r
}

func echoes(answer []byte, challenge string) bool {
	var echo struct {
		Challenge string `json:"challenge"`
	}
	return json.Unmarshal(answer, &echo) == nil && echo.Challenge == challenge
}

func retryAfter(header string) time.Duration {
	wait, ok := retryafter.Parse(header, time.Now())
	if !ok {
		return defaultRetryAfter
	}
	return min(max(wait, time.Second), maxRetryAfter)
}
