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
