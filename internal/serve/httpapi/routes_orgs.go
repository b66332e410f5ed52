package httpapi

import (
	"net/http"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/batchrevoke"
	"pdpp/internal/core/orgs"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

type confirmQuery struct {
	ConfirmID *string `json:"-" query:"confirm_id"`
}

// OrgRoutes makes, lists and deletes orgs.
func OrgRoutes(tenants *orgs.Service, access *auth.Service) []Route {
	return []Route{{
		Name: "list_orgs", Method: http.MethodGet, Path: "orgs",
		Summary: "List the orgs that the credential can act in; for a key, its own.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Org], error) {
			return tenants.Orgs(r.Caller, page, func(orgID string) (caller.Role, bool) {
				if r.Caller.Kind != caller.Session {
					return "", orgID == r.Caller.OrgID
				}
				c, err := access.Session(r.SessionCookie(), orgID, "")
				return c.Role, err == nil
			})
		}),
	}, {
		Name: "create_org", Method: http.MethodPost, Path: "orgs", Surface: SessionOnly, Status: http.StatusCreated, Audit: orgs.OpCreateOrg,
		Summary: "Make an org, with a default project. Only the daemon's own user may.",
		Handler: JSON(func(r *Request, req api.NewOrg) (api.Org, error) { return tenants.CreateOrg(r.Caller, req) }),
	}, {
		Name: "delete_org", Method: http.MethodDelete, Path: "orgs/{org_id}", Surface: SessionOnly, Audit: orgs.OpDeleteOrg,
		Summary: "Delete an org that has no connections, with its projects, members and tokens. It takes an owner of that org.",
		Handler: JSON(func(r *Request, query confirmQuery) (api.ScopeDeletion, error) {
			c, err := access.Session(r.SessionCookie(), r.Param("org_id"), "")
			if api.CodeOf(err) == api.CodePermission {
				err = api.Errorf(api.CodeNotFound, "You are in no org with that id or name.").Next("pdppctl orgs list")
			}
			if err != nil {
				return api.ScopeDeletion{}, err
			}
			c.RequestID, c.TraceID = r.Caller.RequestID, r.Caller.TraceID
			r.Caller = c
			if !c.Role.AtLeast(caller.Owner) {
				return api.ScopeDeletion{}, roleRefusal(caller.Owner, c)
			}
			return tenants.DeleteOrg(c, query.ConfirmID)
		}),
	}, {
		Name: "list_allowed_paths", Method: http.MethodGet, Path: "allowed-paths",
		Summary: "List the folders under which the org's members and tokens may name paths.",
		Handler: JSON(func(r *Request, _ None) (api.AllowedPaths, error) { return tenants.AllowedPaths(r.Caller) }),
	}, {
		Name: "allow_path", Method: http.MethodPost, Path: "allowed-paths/allow", Surface: SessionOnly, Audit: orgs.OpAllowPath,
		Summary: "Let the org name paths under a folder. Only the daemon's own user may.",
		Handler: JSON(func(r *Request, req api.Folder) (api.AllowedPaths, error) {
			return tenants.AllowPath(r.Caller, req.Path)
		}),
	}, {
		Name: "deny_path", Method: http.MethodPost, Path: "allowed-paths/deny", Surface: SessionOnly, Audit: orgs.OpDenyPath,
		Summary: "Take an allowed folder back from the org. Only the daemon's own user may.",
		Handler: JSON(func(r *Request, req api.Folder) (api.AllowedPaths, error) {
			return tenants.DenyPath(r.Caller, req.Path)
		}),
	}}
}

// ProjectRoutes makes and lists projects, moves connections between them, and
// deletes projects and auth configs.
func ProjectRoutes(tenants *orgs.Service, revoker *batchrevoke.Service) []Route {
	deleteScope := func(r *Request, ref api.ScopeRef, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
		if opts.RevokeOnDelete {
			r.Status = http.StatusAccepted
		}
		return revoker.DeleteScope(r.Caller, ref, opts)
	}
	const revokeFirst = " Active connections refuse that, unless revoke_on_delete=true starts a job that revokes them first (202, revoke_job_id). Connections and records stay."
	return []Route{{
		Name: "list_projects", Method: http.MethodGet, Path: "projects",
		Summary: "List the projects, each with its count of connections.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Project], error) {
			return tenants.Projects(r.Caller, page)
		}),
	}, {
		Name: "create_project", Method: http.MethodPost, Path: "projects", Allow: OrgKey, Role: caller.Admin,
		Status: http.StatusCreated, Audit: orgs.OpCreateProject,
		Summary: "Make a project: a group of connections that a key can be limited to.",
		Handler: JSON(func(r *Request, req api.NewProject) (api.Project, error) { return tenants.CreateProject(r.Caller, req) }),
	}, {
		Name: "delete_project", Method: http.MethodDelete, Path: "projects/{project_id}", Allow: OrgKey, Role: caller.Admin, Audit: orgs.OpDeleteProject,
		Summary: "Delete a project with its auth configs and keys." + revokeFirst,
		Handler: JSON(func(r *Request, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
			return deleteScope(r, api.ScopeRef{Project: r.Param("project_id")}, opts)
		}),
	}, {
		Name: "delete_auth_config", Method: http.MethodDelete, Path: "auth-configs/{auth_config_id}", Role: caller.Admin, Audit: orgs.OpDeleteAuthConfig,
		Summary: "Delete an auth config." + revokeFirst,
		Handler: JSON(func(r *Request, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
			return deleteScope(r, api.ScopeRef{AuthConfigID: r.Param("auth_config_id")}, opts)
		}),
	}, {
		Name: "move_connection", Method: http.MethodPost, Path: connectionPath + "/move", Allow: OrgKey, Role: caller.Admin,
		ByConnector: api.StatusActive, Audit: orgs.OpMove, Refusal: ofRow(orgs.MoveRefusal),
		Summary: "Put a connection, with its records, under another project or auth config.",
		Handler: JSON(func(r *Request, req api.Move) (api.Connection, error) {
			return r.changed(tenants.Move(r.Caller, r.ConnectionID, req))
		}),
	}}
}
