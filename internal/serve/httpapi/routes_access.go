package httpapi

import (
	"bytes"
	"io"
	"net/http"

	"pdpp/internal/base/version"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/issued"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// HomePath is where a browser goes after signing in.
const HomePath = "/dashboard/records"

// SessionRoutes opens and closes owner sessions.
func SessionRoutes(access *auth.Service) []Route {
	return []Route{{
		Name: "check_health", Method: http.MethodGet, Path: "/healthz", Surface: Absolute, Allow: Anyone,
		Summary: "Say that the daemon answers, and its version.",
		Handler: JSON(func(*Request, None) (api.Health, error) {
			return api.Health{Status: "ok", Version: version.Version}, nil
		}),
	}, {
		Name: "login", Method: http.MethodPost, Path: LoginPath, Surface: Absolute, Allow: Anyone, Internal: true,
		Status: http.StatusFound, Audit: auth.OpLogin,
		Summary: "Open an owner session: with {} on the socket as the daemon's own user, or with a member's email and password.",
		Handler: Raw[api.Login, api.Session](func(r *Request) error { return r.login(access) }),
	}, {
		Name: "logout", Method: http.MethodPost, Path: "/owner/logout", Surface: Absolute, Allow: Session, Internal: true, Audit: auth.OpLogout,
		Summary: "End the owner session at once.",
		Handler: Raw[None, None](func(r *Request) error {
			if err := r.EndSession(); err != nil {
				return err
			}
			return r.Reply(None{})
		}),
	}, {
		Name: "get_session", Method: http.MethodGet, Path: "session", Surface: SessionOnly,
		Summary: "Show who the session belongs to.",
		Handler: JSON(func(r *Request, _ None) (api.Session, error) { return describeSession(r.Caller), nil }),
	}}
}

func describeSession(c caller.Caller) api.Session {
	return api.Session{Object: "owner_session", SubjectID: c.ID, OrgID: c.OrgID, Role: string(c.Role)}
}

func (r *Request) login(access *auth.Service) error {
	body, err := io.ReadAll(r.Body(64 << 10))
	if err != nil {
		return err
	}
	// curl labels JSON as a form unless told otherwise, so the body decides.
	if trimmed := bytes.TrimSpace(body); len(trimmed) > 0 && trimmed[0] != '{' && r.Server.LoginForm != nil {
		r.HTTP.Body = io.NopCloser(bytes.NewReader(body))
		return r.Server.LoginForm(r)
	}
	var login api.Login
	if err := decodeJSON(body, &login); err != nil {
		return err
	}
	if login == (api.Login{}) && peerOf(r.HTTP).Confined {
		return api.Errorf(api.CodeAuthentication, "A connector, or a program that it started, cannot sign in as the owner.").
			Next("Give it a token, or install it with --sandbox off.")
	}
	var opened auth.Opened
	if login == (api.Login{}) && peerOf(r.HTTP).SameUser {
		opened, err = access.OpenHost()
	} else {
		opened, err = access.OpenPassword(r.Caller, login)
	}
	if err != nil {
		return err
	}
	c, err := access.Session(opened.Cookie, "", "")
	if err != nil {
		return err
	}
	session := describeSession(c)
	session.ExpiresAt = opened.ExpiresAt
	r.BeginSession(opened)
	r.W.Header().Set("Location", HomePath)
	return r.Reply(session)
}

// BeginSession gives the client the cookie of a session that was just opened.
func (r *Request) BeginSession(opened auth.Opened) {
	http.SetCookie(r.W, &http.Cookie{
		Name: api.SessionCookie, Value: opened.Cookie, Path: "/", Expires: opened.ExpiresAt, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

// EndSession logs the request's session out, and clears its cookie.
func (r *Request) EndSession() error {
	r.DropSessionCookie()
	return r.Server.auth.Logout(r.Caller, r.SessionCookie())
}

// DropSessionCookie makes the browser forget its session under the host name that it asked for.
func (r *Request) DropSessionCookie() {
	http.SetCookie(r.W, &http.Cookie{Name: api.SessionCookie, Path: "/", MaxAge: -1, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

// TokenRoutes issues and ends owner bearers. Only a session issues one, so that
// revoking a token ends all that it could do.
func TokenRoutes(access *auth.Service, given *issued.Service) []Route {
	return []Route{{
		Name: "create_token", Method: http.MethodPost, Path: "tokens", Surface: SessionOnly, Role: caller.Admin,
		Status: http.StatusCreated, Audit: auth.OpIssueToken,
		Summary: "Issue an owner bearer for the org, or for one project.",
		Handler: JSON(func(r *Request, req api.NewToken) (api.Token, error) { return access.CreateToken(r.Caller, req) }),
	}, {
		Name: "list_tokens", Method: http.MethodGet, Path: "tokens", Role: caller.Admin,
		Summary: "List the owner bearers, without their secrets.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Token], error) {
			return access.Tokens(r.Caller, page)
		}),
	}, {
		Name: "revoke_token", Method: http.MethodPost, Path: "tokens/{token_id}/revoke", Role: caller.Admin, Audit: auth.OpRevokeToken,
		Summary: "End an owner bearer at once, and list the grants and devices that outlive it; end_access=true ends those too.",
		Handler: JSON(func(r *Request, opts api.EndAccessOptions) (api.Token, error) {
			return given.RevokeToken(r.Caller, r.Param("token_id"), opts)
		}),
	}}
}
