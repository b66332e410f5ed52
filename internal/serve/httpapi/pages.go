package httpapi

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/pkg/api"
)

// LinkPath is the page that spends a one-time sign-in link.
const LinkPath = "/owner/link"

// AddPage serves a page for browsers at a pattern such as "GET /dashboard/audit".
// A page authenticates its visitor itself, and is no action: it stays out of
// Mounts, and so out of the catalogue and the OpenAPI document.
func (s *Server) AddPage(pattern string, serve func(*Request) error) {
	method, path, _ := strings.Cut(pattern, " ")
	mount := Mount{Route: &Route{Method: method, Path: path, Handler: Raw[None, None](serve)}, FullPath: path, Accepts: Anyone}
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(mount, w, r) })
}

// AuditRefusal records that a page refused op, and returns err.
func (r *Request) AuditRefusal(op audit.Op, err error) error {
	return r.Server.audit.Refusal(r.Caller, op, r.ConnectionID, err)
}

// ConsoleRoutes hands a session on to a browser.
func ConsoleRoutes(access *auth.Service) []Route {
	return []Route{{
		Name: "create_console_link", Method: http.MethodPost, Path: "console-links", Surface: SessionOnly, Status: http.StatusCreated,
		Summary: "Make a link that signs a browser in to the console, once, as this session's owner.",
		Handler: JSON(func(r *Request, _ None) (api.ConsoleLink, error) {
			if r.Server.URL == "" {
				return api.ConsoleLink{}, api.Errorf(api.CodeInvalidState, "The daemon serves only its socket, which a browser cannot reach.").
					Next("Run \"pdppctl daemon stop\", then start it without --listen off or PDPP_LISTEN=off.")
			}
			expiresAt := time.Now().Add(auth.LinkLifetime).UTC().Truncate(time.Second)
			code, err := access.NewLink(r.Caller, r.SessionCookie())
			return api.ConsoleLink{Object: "console_link", URL: r.Origin() + LinkPath + "?code=" + url.QueryEscape(code), ExpiresAt: expiresAt}, err
		}),
	}}
}
