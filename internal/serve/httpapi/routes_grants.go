package httpapi

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

type grantRevoked struct {
	Revoked bool `json:"revoked"`
}

// GrantRoutes lets an owner issue and end grants.
func GrantRoutes(service *grants.Service) []Route {
	return []Route{{
		Name: "preview_grant", Method: http.MethodPost, Path: "grants/preview",
		Summary: "Say what a grant would show its client, without issuing it.",
		Handler: grantHandler(func(r *Request, req api.NewGrant) (api.GrantSummary, error) {
			return service.Preview(r.Context(), r.Caller, req)
		}),
	}, {
		Name: "create_grant", Method: http.MethodPost, Path: "grants", Role: caller.Admin, Status: http.StatusCreated, Audit: grants.OpIssue,
		Summary: "Let a client read some streams, fields and times of some connections.",
		Handler: grantHandler(func(r *Request, req api.NewGrant) (api.Grant, error) {
			r.W.Header().Set("Pragma", "no-cache")
			return service.Create(r.Caller, req)
		}),
	}, {
		Name: "list_grants", Method: http.MethodGet, Path: "grants",
		Summary: "List grants, newest first, without their tokens.",
		Handler: JSON(func(r *Request, filter api.GrantFilter) (api.List[api.Grant], error) {
			return service.List(r.Caller, filter)
		}),
	}, {
		Name: "get_grant", Method: http.MethodGet, Path: "grants/{grant_id}",
		Summary: "Show a grant's terms and status.",
		Handler: JSON(func(r *Request, _ None) (api.Grant, error) { return service.Get(r.Caller, r.Param("grant_id")) }),
	}, {
		Name: "get_grant_summary", Method: http.MethodGet, Path: "grants/{grant_id}/summary",
		Summary: "Show a grant with its connections and how many records it takes in now.",
		Handler: JSON(func(r *Request, _ None) (api.GrantSummary, error) {
			return service.Summary(r.Context(), r.Caller, r.Param("grant_id"))
		}),
	}, {
		Name: "revoke_grant", Method: http.MethodPost, Path: "grants/{grant_id}/revoke", Audit: grants.OpRevoke,
		Summary: "End a grant at once.",
		Handler: JSON(func(r *Request, _ None) (api.Grant, error) { return service.Revoke(r.Caller, r.Param("grant_id")) }),
	}, {
		Name: "revoke_app", Method: http.MethodPost, Path: "grants/{grant_id}/revoke-app", Audit: grants.OpRevoke,
		Summary: "End a grant and every other grant of the same app.",
		Handler: JSON(func(r *Request, _ None) (api.Grant, error) { return service.RevokeApp(r.Caller, r.Param("grant_id")) }),
	}, {
		Name: "revoke_grant_at_root", Method: http.MethodPost, Path: "/grants/{grant_id}/revoke", Surface: Absolute, Allow: OwnerKeys | GrantToken, Audit: grants.OpRevoke,
		Summary: "End a grant at once, at the address that other PDPP servers use. A client may end its own.",
		Handler: JSON(func(r *Request, _ None) (grantRevoked, error) {
			if r.Caller.Kind == caller.Client {
				return grantRevoked{Revoked: true}, service.GiveUp(r.Caller, r.Param("grant_id"))
			}
			_, err := service.Revoke(r.Caller, r.Param("grant_id"))
			return grantRevoked{Revoked: true}, err
		}),
	}}
}

// grantHandler is JSON, except that it refuses unknown members: ignoring a
// misspelt limit would grant more than was meant.
func grantHandler[In, Out any](fn func(*Request, In) (Out, error)) Handler {
	handler := JSON(fn)
	lenient := handler.serve
	handler.serve = func(r *Request) error {
		body, err := io.ReadAll(r.Body(MaxBodyBytes))
		if err != nil {
			return err
		}
		strict := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\ufeff"))))
		strict.DisallowUnknownFields()
		if err := strict.Decode(new(In)); err != nil {
			if name, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
				return api.Invalid("", "A grant has no member %.40s, so nothing was granted.", name).Next("GET %s describes the request.", OpenAPIPath)
			}
		}
		r.HTTP.Body = io.NopCloser(bytes.NewReader(body))
		return lenient(r)
	}
	return handler
}
