package testenv

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"

	"pdpp/pkg/api"
)

// Request is one raw HTTP request. A body without a Content-Type is sent as JSON.
type Request struct {
	Method string
	Path   string
	Body   string
	Header http.Header
	Bearer string
	// Session is the value of the owner's session cookie.
	Session string
	// TCP selects the loopback listener instead of the socket.
	TCP bool
}

// Response is a whole answer. Redirects are not followed.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Send makes a request to the daemon at socket and url.
func Send(socket, url string, r Request) (Response, error) {
	transport := &http.Transport{DisableKeepAlives: true}
	if !r.TCP {
		url = "http://localhost"
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", socket)
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, r.Method, url+r.Path, strings.NewReader(r.Body))
	if err != nil {
		return Response{}, err
	}
	r.setHeaders(req)
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return Response{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}, err
}

func (r Request) setHeaders(req *http.Request) {
	if r.Body != "" {
		req.Header.Set("Content-Type", "application/json")
	}
	for name, values := range r.Header {
		req.Header[http.CanonicalHeaderKey(name)] = values
	}
	if host := req.Header.Get("Host"); host != "" {
		req.Host = host
	}
	if r.Bearer != "" {
		req.Header.Set("Authorization", "Bearer "+r.Bearer)
	}
	if r.Session != "" {
		req.AddCookie(&http.Cookie{Name: api.SessionCookie, Value: r.Session})
	}
}

// Login opens an owner session on the socket and returns its cookie's value.
func Login(socket string) (string, error) {
	resp, err := Send(socket, "", Request{Method: http.MethodPost, Path: "/owner/login", Body: "{}"})
	if err != nil {
		return "", err
	}
	for _, cookie := range (&http.Response{Header: resp.Header}).Cookies() {
		if cookie.Name == api.SessionCookie {
			return cookie.Value, nil
		}
	}
	return "", fmt.Errorf("login gave no session: %d %s", resp.Status, resp.Body)
}

// Do makes a raw request.
func (d *Daemon) Do(r Request) Response {
	d.t.Helper()
	resp, err := Send(d.Socket, d.URL, r)
	if err != nil {
		d.t.Fatal(err)
	}
	return resp
}

// Session returns the cookie value of a new owner session.
func (d *Daemon) Session() string {
	d.t.Helper()
	session, err := Login(d.Socket)
	if err != nil {
		d.t.Fatal(err)
	}
	return session
}
