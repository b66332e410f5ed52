package console

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"

	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// maxFormBytes leaves room for several secrets of the largest size.
const maxFormBytes = 1 << 20

// visit is one request for a page.
type visit struct {
	*httpapi.Request
	console *console
	// client acts as the visitor. It is nil until they are known.
	client *client.Client
	form   url.Values
}

// open serves a page to anyone.
func (c *console) open(serve handler) func(*httpapi.Request) error {
	return func(r *httpapi.Request) error {
		v := &visit{Request: r, console: c}
		if err := serve(v); err != nil {
			return v.fail(err)
		}
		return nil
	}
}

// signedIn serves a page to the holder of a session.
func (c *console) signedIn(serve handler) func(*httpapi.Request) error {
	return c.open(func(v *visit) error {
		if err := v.recognise(); err != nil {
			return err
		}
		return serve(v)
	})
}

// recognise finds out whose session the visitor holds.
func (v *visit) recognise() error {
	err := v.Server.AuthenticateSession(v.Request)
	if err == nil {
		v.client = client.New(client.Options{URL: v.Origin(), Session: v.SessionCookie(), Org: v.Caller.OrgID, Transport: inProcess{v.Server}})
	}
	return err
}

// withForm lets serve run only for a form that one of the session's pages made.
func withForm(serve handler) handler {
	return func(v *visit) error {
		if err := v.readForm(); err != nil {
			return err
		}
		if err := v.checkToken(v.sessionToken()); err != nil {
			return err
		}
		return serve(v)
	}
}

func (v *visit) readForm() error {
	body, err := io.ReadAll(v.Body(maxFormBytes))
	if err != nil {
		return err
	}
	if v.form, err = url.ParseQuery(string(body)); err != nil {
		return api.Invalid("", "The form is not encoded properly.").Next("Go back, reload the page and send it again.")
	}
	return nil
}

func (v *visit) query(name string) string { return v.HTTP.URL.Query().Get(name) }

// here returns the page's address with the named parameters changed. An empty
// value removes one.
func (v *visit) here(namesAndValues ...string) string {
	query := v.HTTP.URL.Query()
	query.Del(noticeParam)
	for i := 0; i < len(namesAndValues); i += 2 {
		query.Del(namesAndValues[i])
		if namesAndValues[i+1] != "" {
			query.Set(namesAndValues[i], namesAndValues[i+1])
		}
	}
	return (&url.URL{Path: v.HTTP.URL.Path, RawQuery: query.Encode()}).String()
}

func (v *visit) redirect(status int, target string) error {
	v.W.Header().Set("Location", target)
	v.W.WriteHeader(status)
	return nil
}

// fail shows an error that left no page to put a banner on.
func (v *visit) fail(err error) error {
	refusal := v.refusal(err)
	if refusal.Code == api.CodeSessionRequired {
		return v.askToSignIn()
	}
	shown := refusalBanner(refusal)
	return v.render(refusal.Status, page{Template: "error", Title: shown.Title, Data: shown})
}

// refusal returns err as it may be shown. One with no code is logged instead.
func (v *visit) refusal(err error) *api.Error {
	if coded, ok := errors.AsType[*api.Error](err); ok {
		return coded
	}
	if v.Context().Err() == nil {
		slog.Error("a page failed", "request_id", v.Caller.RequestID, "route", v.HTTP.Pattern, "error", err)
	}
	return api.Errorf(api.CodeInternal, "The daemon failed to do that; its log has the cause.").Next("pdppctl daemon logs")
}

// pager holds the addresses of a list's other pages, where there are any.
type pager struct{ First, Next string }

func (v *visit) pager(nextCursor string) (p pager) {
	if v.query("cursor") != "" {
		p.First = v.here("cursor", "")
	}
	if nextCursor != "" {
		p.Next = v.here("cursor", nextCursor)
	}
	return p
}

func (v *visit) isRead() bool {
	return v.HTTP.Method == http.MethodGet || v.HTTP.Method == http.MethodHead
}
