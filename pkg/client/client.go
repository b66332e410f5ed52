// Package client is a typed Go client for pdppd, over its socket or TCP.
// A refusal comes back as an [*api.Error].
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"pdpp/pkg/api"
)

// Options says where the daemon is and who is calling.
type Options struct {
	// Socket is the path of the daemon's socket. It is used unless URL is set.
	Socket string
	URL    string
	// Token selects the bearer routes. Without one the client opens an owner
	// session with Login, which the daemon's own user leaves empty on the socket.
	Token string
	Login api.Login
	// Session is the cookie value of a session that is already open.
	Session string
	// Org is the id or name of the org that a session acts in, if not its first.
	Org string
	// Transport replaces the connection to Socket or URL.
	Transport http.RoundTripper
	// Strict refuses a request with an option that the daemon would ignore, as one of an earlier release may.
	Strict bool
}

// Client calls one daemon. It is safe for concurrent use.
type Client struct {
	opts Options
	base string
	http *http.Client

	mu      sync.Mutex
	session string
	// heard is set once the daemon has answered, and lax if it ignores the fields that it does not know.
	heard, lax atomic.Bool
}

// New returns a client. It connects on first use.
func New(opts Options) *Client {
	c := &Client{opts: opts, base: strings.TrimRight(opts.URL, "/"), session: opts.Session}
	transport := &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 8}
	if opts.URL == "" {
		c.base = "http://localhost"
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", opts.Socket)
		}
	}
	c.http = &http.Client{
		Transport: transport,
		// A redirect would carry the credential somewhere unasked.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	if opts.Transport != nil {
		c.http.Transport = opts.Transport
	}
	return c
}

// Close releases idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Health asks whether the daemon answers. It needs no credential.
func (c *Client) Health(ctx context.Context) (api.Health, error) {
	return call[api.Health](ctx, c, request{method: http.MethodGet, path: "/healthz", anonymous: true})
}

// request is one call. A path without a leading slash is a control route,
// under /v1/owner or /_ref as the credential requires.
type request struct {
	method string
	path   string
	// query is a struct with `query` tags.
	query  any
	header http.Header
	// body is sent as JSON; upload is sent as it is.
	body      any
	upload    io.Reader
	anonymous bool
}

// route joins path segments, each escaped so that it stays one segment.
func route(segments ...string) string {
	escaped := make([]string, len(segments))
	for i, s := range segments {
		switch escaped[i] = url.PathEscape(s); s {
		case ".", "..":
			escaped[i] = strings.Repeat("%2E", len(s))
		case "":
			escaped[i] = "%20"
		}
	}
	return strings.Join(escaped, "/")
}

// prefix returns the root for routes that bearers reach outside /v1/owner.
func (c *Client) prefix() string {
	if c.opts.Token != "" {
		return "/v1/"
	}
	return "/_ref/"
}

func get[T any](ctx context.Context, c *Client, path string, query any) (T, error) {
	return call[T](ctx, c, request{method: http.MethodGet, path: path, query: query})
}

func post[T any](ctx context.Context, c *Client, path string, body any) (T, error) {
	return call[T](ctx, c, request{method: http.MethodPost, path: path, body: body})
}

// remove sends a DELETE whose answer has no body.
func remove(ctx context.Context, c *Client, path string) error {
	_, err := call[struct{}](ctx, c, request{method: http.MethodDelete, path: path})
	return err
}

func call[T any](ctx context.Context, c *Client, r request) (T, error) {
	var out T
	resp, err := c.send(ctx, r)
	if err != nil {
		return out, err
	}
	defer resp.Body.Close()
	const mostTrusted = 64 << 20
	body := bytes.NewBuffer(make([]byte, 0, min(max(resp.ContentLength, 0), mostTrusted)+bytes.MinRead))
	if _, err := body.ReadFrom(resp.Body); err != nil {
		return out, c.unreachable(ctx, err)
	}
	if resp.StatusCode == http.StatusNoContent {
		return out, nil
	}
	if err := json.Unmarshal(body.Bytes(), &out); err != nil {
		return out, fmt.Errorf("read the answer to %s %s: %w", r.method, r.path, err)
	}
	return out, nil
}

// send returns a successful response, whose body the caller closes.
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	req, err := c.newRequest(ctx, r)
	if err != nil {
		return nil, err
	}
	if !r.anonymous {
		if err := c.authorize(ctx, req); err != nil {
			return nil, err
		}
	}
	if c.opts.Strict && !r.anonymous {
		if err := c.checkUnderstood(ctx, req, r.body); err != nil {
			return nil, err
		}
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.unreachable(ctx, err)
	}
	c.lax.Store(resp.Header.Get(api.HeaderStrict) == "")
	c.heard.Store(true)
	if resp.StatusCode < http.StatusMultipleChoices || r.path == loginPath && resp.StatusCode == http.StatusFound {
		return resp, nil
	}
	defer resp.Body.Close()
	refusal := c.refusal(resp)
	if c.opts.Strict {
		adviseRestart(refusal)
	}
	return nil, refusal
}

// refusal reads the envelope, or the flat error of an OAuth endpoint.
func (c *Client) refusal(resp *http.Response) *api.Error {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, 16<<20)) // a short body fails to parse
	var envelope api.ErrorEnvelope
	if json.Unmarshal(body, &envelope) == nil && envelope.Error != nil {
		envelope.Error.Status = resp.StatusCode
		return envelope.Error
	}
	var flat api.OAuthError
	if json.Unmarshal(body, &flat) == nil && flat.Code != "" && flat.RequestID != "" {
		return &api.Error{Code: flat.Code, Message: flat.Description, RequestID: flat.RequestID, Status: resp.StatusCode}
	}
	if resp.StatusCode == http.StatusRequestHeaderFieldsTooLarge {
		return tooLong()
	}
	return api.Errorf(api.CodeUnreachable, "%s answered %s, which is not how pdppd answers.", c.address(), resp.Status).Next("pdppctl daemon status")
}

func (c *Client) newRequest(ctx context.Context, r request) (*http.Request, error) {
	target := r.path
	switch {
	case strings.HasPrefix(target, "/"):
	case c.opts.Token != "":
		target = "/v1/owner/" + target
	default:
		target = "/_ref/" + target
	}
	if query := encodeQuery(r.query).Encode(); query != "" {
		target += "?" + query
	}
	if len(target) > maxTargetBytes {
		return nil, tooLong()
	}
	body := r.upload
	if r.body != nil {
		text, err := json.Marshal(r.body)
		if err != nil {
			return nil, err
		}
		body = bytes.NewReader(text)
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+target, body)
	if err != nil {
		return nil, err
	}
	if r.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	req.Header.Set(api.HeaderVersion, api.Version)
	if c.opts.Org != "" {
		req.Header.Set(api.HeaderOrgID, c.opts.Org)
	}
	for name, values := range r.header {
		req.Header[http.CanonicalHeaderKey(name)] = values
	}
	return req, nil
}

// maxTargetBytes is past what the daemon reads of a request's head, after which it hangs up.
const maxTargetBytes = 68 << 10

func tooLong() *api.Error {
	return api.Errorf(api.CodeTooLarge, "The query or the other arguments are longer than the 64 KiB that a request may have.").Next("Shorten them.")
}

func (c *Client) address() string {
	if c.opts.URL != "" {
		return c.base
	}
	return c.opts.Socket
}

func (c *Client) unreachable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	var dialing bool
	if wrapped, ok := errors.AsType[*net.OpError](err); ok {
		dialing, err = wrapped.Op == "dial", wrapped.Err
	}
	if !dialing {
		return api.Errorf(api.CodeUnreachable, "pdppd at %s stopped answering (%v). If the request was for a change, it may have been made.", c.address(), err).
			Next("pdppctl audit list")
	}
	return api.Errorf(api.CodeUnreachable, "pdppd does not answer at %s (%v).", c.address(), err).Next("pdppctl daemon start")
}
