package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"pdpp/internal/core/ingest"
	"pdpp/internal/serve/httpapi/queryparams"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// MaxBodyBytes is the size limit of a JSON or form body.
const MaxBodyBytes = 4 << 20

// Request is an authenticated request.
type Request struct {
	HTTP   *http.Request
	W      http.ResponseWriter
	Server *Server
	Mount  Mount
	Caller caller.Caller
	// ConnectionID is the connection that the path names, directly or by its
	// connector. A handler that learns it otherwise sets it, for the audit.
	ConnectionID string
	// Status replaces the route's status of success, if a handler sets it.
	Status int
}

// Context ends when the client leaves or the daemon stops.
func (r *Request) Context() context.Context { return r.HTTP.Context() }

// Param returns a wildcard of the path.
func (r *Request) Param(name string) string { return r.HTTP.PathValue(name) }

// Object returns the "object" of an answer, which says by which root it came.
func (r *Request) Object(noun string) string {
	if r.Mount.Accepts == Session {
		return "ref_" + noun
	}
	return "owner_" + noun
}

// Origin returns the base of the URLs that an answer advertises: the one that
// the caller used, or over the socket the daemon's own.
func (r *Request) Origin() string { return r.Server.origin(r.HTTP) }

func (s *Server) origin(r *http.Request) string {
	if !peerOf(r).Socket && loopbackHost(r.Host) {
		return "http://" + r.Host
	}
	return cmp.Or(s.URL, "http://localhost")
}

// target returns the id of what the request is about: the path's first wildcard.
func (r *Request) target() string {
	if r.ConnectionID != "" {
		return r.ConnectionID
	}
	_, rest, _ := strings.Cut(r.Mount.Template(), "{")
	name, _, _ := strings.Cut(rest, "}")
	return r.Param(name)
}

// None is the input of a route that takes nothing, or the output of one that answers 204.
type None struct{}

// Handler serves a route, and describes it for OpenAPI.
type Handler struct {
	// In has the query parameters, in fields tagged `query`, and the JSON body.
	In reflect.Type
	// Out is the answer's JSON, or nil.
	Out reflect.Type
	// Consumes and Produces are media types other than JSON.
	Consumes, Produces string
	// OAuth marks a handler that refuses with an api.OAuthError.
	OAuth bool
	// Waits marks a handler that answers 202, with Out, while there is nothing to give.
	Waits bool
	serve func(*Request) error
}

// JSON returns the handler that decodes In, calls fn and encodes Out.
func JSON[In, Out any](fn func(*Request, In) (Out, error)) Handler {
	return Handler{In: reflect.TypeFor[In](), Out: reflect.TypeFor[Out](), serve: func(r *Request) error {
		var in In
		if err := r.DecodeQuery(&in); err != nil {
			return err
		}
		if r.HTTP.Method != http.MethodGet && r.HTTP.Method != http.MethodHead {
			if err := r.DecodeBody(&in); err != nil {
				return err
			}
		}
		out, err := fn(r, in)
		if err != nil {
			return err
		}
		return r.Reply(out)
	}}
}

// Upload returns the handler that decodes Query, lets fn read a body of the
// media type, and encodes Out.
func Upload[Query, Out any](mediaType string, limit int64, fn func(*Request, Query, io.Reader) (Out, error)) Handler {
	return Handler{In: reflect.TypeFor[Query](), Out: reflect.TypeFor[Out](), Consumes: mediaType, serve: func(r *Request) error {
		var query Query
		if err := r.DecodeQuery(&query); err != nil {
			return err
		}
		if r.HTTP.ContentLength > limit {
			return tooLarge(limit)
		}
		out, err := fn(r, query, r.Body(limit))
		if err != nil {
			return err
		}
		return r.Reply(out)
	}}
}

// Download returns the handler that decodes Query and lets fn write an answer
// of the media type. An error after the first byte breaks the connection.
func Download[Query any](mediaType string, fn func(*Request, Query) error) Handler {
	return Handler{In: reflect.TypeFor[Query](), Produces: mediaType, serve: func(r *Request) error {
		var query Query
		if err := r.DecodeQuery(&query); err != nil {
			return err
		}
		return fn(r, query)
	}}
}

// Raw returns the handler that leaves everything to fn. In and Out only describe it.
func Raw[In, Out any](fn func(*Request) error) Handler {
	return Handler{In: reflect.TypeFor[In](), Out: reflect.TypeFor[Out](), serve: fn}
}

// DecodeQuery fills the `query` fields of the struct that v points to.
func (r *Request) DecodeQuery(v any) error {
	values, err := url.ParseQuery(r.HTTP.URL.RawQuery)
	if err != nil {
		return api.Invalid("", "The query string is not percent-encoded properly.")
	}
	return queryparams.Decode(values, v)
}

// DecodeBody reads a JSON body, if there is one, into v. Unknown fields are
// tolerated, but not one that belongs in the query: it could be a safeguard.
func (r *Request) DecodeBody(v any) error {
	body, err := io.ReadAll(r.Body(MaxBodyBytes))
	if err != nil {
		return err
	}
	if err := decodeJSON(body, v); err != nil || r.HTTP.Header.Get(api.HeaderStrict) == "" {
		return err
	}
	return refuseUnknownFields(body, v)
}

func refuseUnknownFields(body []byte, like any) error {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(reflect.New(reflect.TypeOf(like).Elem()).Interface())
	if name, unknown := strings.CutPrefix(fmt.Sprint(err), "json: unknown field "); unknown {
		return api.Invalid(strings.Trim(name, `"`), "This route has no parameter %.60s.", name)
	}
	return nil
}

func decodeJSON(body []byte, v any) error {
	if body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))); len(body) == 0 {
		return nil
	}
	if ingest.TooDeep(body) {
		return api.Errorf(api.CodeTooLarge, "The JSON nests deeper than %d levels.", ingest.MaxDepth)
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(body, &members) != nil {
		return api.Invalid("", "The body is not a JSON object.")
	}
	for name, field := range queryparams.Fields(reflect.TypeOf(v).Elem()) {
		if _, sent := members[name]; sent && field.Tag.Get("json") == "-" {
			return api.Invalid(name, "%s belongs in the query string, not in the body.", name)
		}
	}
	err := json.Unmarshal(body, v)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		kind, _, _ := strings.Cut(wrong.Value, " ")
		return api.Invalid(wrong.Field, "The field %s cannot be this JSON %s.", wrong.Field, kind)
	} else if err != nil {
		return api.Invalid("", "A field of the body is malformed; times are written as in 2026-01-31T09:00:00Z.")
	}
	return nil
}

// Reply answers with out as JSON and the status of success.
func (r *Request) Reply(out any) error {
	if _, empty := out.(None); empty {
		r.W.WriteHeader(http.StatusNoContent)
		return nil
	}
	return WriteJSON(r.W, cmp.Or(r.Status, r.Mount.Status, http.StatusOK), out)
}
