// Package surface tests what cuts across all routes, on a real daemon: who may
// call each, that what is advertised works, and that the documents are true.
package surface

import (
	"context"
	"net/http"
	"testing"

	"golang.org/x/oauth2"

	"pdpp/pkg/client"
)

// must(call())(t) returns the call's value, or ends the test.
func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func failure[T any](_ T, err error) error { return err }

func newClient(t testing.TB, opts client.Options) *client.Client {
	c := client.New(opts)
	t.Cleanup(c.Close)
	return c
}

type transport func(*http.Request) (*http.Response, error)

func (send transport) RoundTrip(req *http.Request) (*http.Response, error) { return send(req) }

func withTransport(ctx context.Context, send transport) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: send})
}
