package httpapi

import (
	"cmp"
	"strings"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// authenticate sets r.Caller, as far as it is known even on a refusal, so that
// the refusal is audited under the right actor.
func (s *Server) authenticate(r *Request) error {
	r.Caller = caller.Caller{Kind: caller.Anonymous}
	token, accepts := r.bearer(), r.Mount.Accepts
	switch {
	case accepts&Anyone != 0:
		return nil
	case accepts&Session != 0 && (token == "" || accepts&bearers == 0):
		err := s.AuthenticateSession(r)
		if api.CodeOf(err) == api.CodeSessionRequired && token != "" {
			r.Caller, _ = s.holder(token)
		}
		return err
	case token == "" && accepts == GrantToken:
		return api.Errorf(api.CodeAuthentication, "This route needs a grant's token in the Authorization header.").Next("%s", askForGrant)
	case token == "":
		return api.Errorf(api.CodeAuthentication, "This route needs a bearer token in the Authorization header.").
			Next("Get one with \"pdppctl tokens create NAME\", or by the device flow that resource_metadata describes.")
	}
	var err error
	if r.Caller, err = s.holder(token); err != nil && r.Mount.FullPath == MCPPath {
		return signInAgain(err)
	} else if err != nil {
		return err
	}
	if credential := credentialOf(r.Caller); accepts&credential == 0 {
		return api.Errorf(api.CodePermission, "%s", cmp.Or(r.Mount.Denied, denials[credential]))
	}
	return s.auth.CheckOrg(r.Caller, r.HTTP.Header.Get(api.HeaderOrgID))
}

// AuthenticateSession sets r.Caller from the session cookie. A page that wants
// to answer a missing session in its own way calls it from an open route.
func (s *Server) AuthenticateSession(r *Request) error {
	header := r.HTTP.Header
	c, err := s.auth.Session(r.SessionCookie(), header.Get(api.HeaderOrgID), header.Get(api.HeaderProjectID))
	c.RequestID, c.TraceID = r.Caller.RequestID, r.Caller.TraceID
	r.Caller = c
	if err == nil && !c.Role.AtLeast(r.Mount.Role) {
		return roleRefusal(r.Mount.Role, c)
	}
	return err
}

func roleRefusal(need caller.Role, c caller.Caller) *api.Error {
	return api.Errorf(api.CodePermission, "This takes the role %s or higher, and yours is %s.", need, c.Role).Next("Ask an owner of the org.")
}

func (s *Server) holder(token string) (caller.Caller, error) {
	c, err := s.auth.Bearer(token)
	if err != nil {
		if run, ok := s.runs.Holder(token); ok {
			return run, nil
		}
	}
	return c, err
}

var denials = map[Credentials]string{
	OrgKey:      "An org's key does not open this route.",
	ProjectKey:  "A project's key does not open this route; it reaches beyond the project.",
	GrantToken:  "A grant's token only reads what was granted; this route needs an owner's.",
	DeviceToken: "A device's token only sends records to its own connections.",
	RunToken:    "A run's token only uploads blobs.",
}

func credentialOf(c caller.Caller) Credentials {
	switch c.Kind {
	case caller.Agent:
		if c.ProjectID != "" {
			return ProjectKey
		}
		return OrgKey
	case caller.Client:
		return GrantToken
	case caller.Device:
		return DeviceToken
	case caller.Connector:
		return RunToken
	case caller.Session:
		return Session
	}
	return 0
}

func (r *Request) bearer() string {
	scheme, token, _ := strings.Cut(r.HTTP.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// SessionCookie returns the value of the session cookie, or "".
func (r *Request) SessionCookie() string {
	cookie, err := r.HTTP.Cookie(api.SessionCookie)
	if err != nil {
		return ""
	}
	return cookie.Value
}
