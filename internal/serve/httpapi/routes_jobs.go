package httpapi

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"

	"pdpp/internal/core/batchrevoke"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// jobSurface is one way in to batch revoke. Surfaces differ only in who may
// call them and in how a request names its scope.
type jobSurface struct {
	// noun goes into the routes' names.
	noun string
	path string
	// alias is the address that the batch-revoke specification gives for path.
	alias   string
	surface Surface
	allow   Credentials
	// class, if set, is the only class of job that the surface knows.
	class api.JobClass
	// scope completes the scope in a request's body.
	scope        func(*Request, *api.NewRevokeJob) error
	startSummary string
}

var jobSurfaces = []jobSurface{{
	noun: "revoke_job", path: "jobs/revoke", alias: "/api/internal-dashboard/jobs/revoke",
	surface: SessionOnly, scope: sessionScope,
	startSummary: "Revoke every connection in the org or project of x-org-id or x-project-id, or in the body's auth_config_id or connection_id.",
}, {
	noun: "org_revoke_job", path: "jobs/org/revoke", alias: "/api/v3.1/jobs/org/revoke",
	surface: BearerOnly, allow: OrgKey, class: api.OrgJob, scope: orgKeyScope,
	startSummary: "Revoke every connection in the org, whose org_id the body must repeat. Records are kept.",
}, {
	noun: "project_revoke_job", path: "jobs/project/revoke", alias: "/api/v3.1/jobs/project/revoke",
	surface: BearerOnly, allow: OwnerKeys, class: api.ProjectJob, scope: projectKeyScope,
	startSummary: "Revoke every connection in a project (the key's, or project_id), or in auth_config_id or connection_id. Records are kept.",
}}

// JobRoutes starts, follows and retries batch revokes.
func JobRoutes(revoker *batchrevoke.Service) []Route {
	routes := []Route{{
		Name: "list_revoke_jobs", Method: http.MethodGet, Path: "jobs",
		Summary: "List batch revokes, newest first, without their rows.",
		Handler: JSON(func(r *Request, filter api.JobFilter) (api.List[api.Job], error) {
			return revoker.List(r.Caller, filter)
		}),
	}, {
		Name: "preview_revoke_job", Method: http.MethodGet, Path: "jobs/revoke-preview",
		Summary: "Show the connections that a batch revoke would cover: the org's, or those of project_id, auth_config_id or connection_id. Changes nothing.",
		Handler: JSON(func(r *Request, ref api.ScopeRef) (api.RevokePreview, error) {
			if ref.Kind() == "" {
				ref = api.ScopeRef{OrgID: r.Caller.OrgID, Project: r.Caller.ProjectID}
			}
			plan, err := revoker.Preview(r.Caller, ref)
			if refusal := r.scopeRefusal(ref.Kind()); refusal != nil {
				plan.Refusal = refusal
			}
			return plan, err
		}),
	}}
	for _, surface := range jobSurfaces {
		routes = append(routes, surface.routes(revoker)...)
	}
	return routes
}

func (s jobSurface) routes(revoker *batchrevoke.Service) []Route {
	routes := []Route{{
		Name: "start_" + s.noun, Method: http.MethodPost, Path: s.path, Status: http.StatusAccepted, Audit: batchrevoke.OpStart,
		Summary: s.startSummary,
		Handler: Raw[api.NewRevokeJob, api.Job](func(r *Request) error {
			req, err := r.decodeNewJob()
			if err == nil {
				err = s.scope(r, &req)
			}
			if err != nil {
				return err
			}
			if refusal := r.scopeRefusal(req.Ref().Kind()); refusal != nil {
				return refusal
			}
			job, err := revoker.Start(r.Caller, req)
			if err != nil {
				return err
			}
			return r.Reply(job)
		}),
	}, {
		Name: "get_" + s.noun, Method: http.MethodGet, Path: s.path + "/{job_id}",
		Summary: "Show a batch revoke and, once it has completed, a page of its rows; filter=failed keeps the failures.",
		Handler: JSON(func(r *Request, query api.JobQuery) (api.Job, error) {
			job, err := s.find(r, revoker)
			if err != nil {
				return job, err
			}
			return revoker.Get(r.Context(), r.Caller, job.JobID, query)
		}),
	}, {
		Name: "retry_" + s.noun, Method: http.MethodPost, Path: s.path + "/{job_id}/retry", Status: http.StatusAccepted, Audit: batchrevoke.OpRetry,
		Summary: "Start a new batch revoke on the failed rows of a completed one.",
		Handler: JSON(func(r *Request, _ None) (api.Job, error) {
			job, err := s.find(r, revoker)
			if err != nil {
				return job, err
			}
			if refusal := r.retryRefusal(job); refusal != nil {
				return job, refusal
			}
			return revoker.Retry(r.Caller, job.JobID)
		}),
	}}
	for i := range routes {
		routes[i].Surface, routes[i].Allow, routes[i].Internal = s.surface, s.allow, true
		routes[i].Alias = s.alias + strings.TrimPrefix(routes[i].Path, s.path)
	}
	return routes
}

func (s jobSurface) find(r *Request, revoker *batchrevoke.Service) (api.Job, error) {
	id := r.Param("job_id")
	if s.class != "" && api.JobClassOf(id) != s.class {
		return api.Job{}, batchrevoke.NotFound(id)
	}
	return revoker.Lookup(r.Caller, id)
}

// scopeRefusal keeps whole orgs and projects from a session below admin. A key
// has the authority of whatever it sees.
func (r *Request) scopeRefusal(kind api.ScopeKind) *api.Error {
	if kind != api.ScopeOrg && kind != api.ScopeProject || r.Caller.Kind != caller.Session || r.Caller.Role.AtLeast(caller.Admin) {
		return nil
	}
	return api.Errorf(api.CodePermission, "Revoking a whole %s takes the role admin or owner, and yours is %s.", kind, r.Caller.Role).Next("Ask an admin of the org.")
}

// retryRefusal asks of a retry the authority that its job took, and a job that
// deletes its scope took that of the delete.
func (r *Request) retryRefusal(job api.Job) *api.Error {
	switch c := r.Caller; {
	case job.Trigger != api.JobScopeDelete:
		return r.scopeRefusal(job.Scope.Kind)
	case c.Role.AtLeast(caller.Admin), c.Kind == caller.Agent && job.Scope.Kind == api.ScopeAuthConfig:
		return nil
	}
	return api.Errorf(api.CodePermission, "The job %s deletes its scope, which this credential may not do.", job.JobID).Next("Ask an admin of the org.")
}

func sessionScope(r *Request, req *api.NewRevokeJob) error {
	if err := r.projectFromHeader(req); err != nil {
		return err
	}
	if req.OrgID == "" && r.HTTP.Header.Get(api.HeaderOrgID) != "" {
		req.OrgID = r.Caller.OrgID
	}
	if req.Ref().Kind() == "" {
		return api.Invalid("", "The request names no scope.").Next("Send x-org-id or x-project-id.")
	}
	return nil
}

func orgKeyScope(r *Request, req *api.NewRevokeJob) error {
	if err := r.projectFromHeader(req); err != nil {
		return err
	}
	if req.OrgID != r.Caller.OrgID {
		return api.Invalid("org_id", "org_id must be the id of the key's own org, to confirm that all of it is meant.").Next("GET /v1/owner/orgs shows it.")
	}
	if req.Ref().Kind() != api.ScopeOrg {
		return api.Invalid("", "This route revokes a whole org, and the request names something smaller.").Next("POST /v1/jobs/project/revoke")
	}
	return nil
}

func projectKeyScope(r *Request, req *api.NewRevokeJob) error {
	if err := r.projectFromHeader(req); err != nil {
		return err
	}
	if req.Project == "" {
		req.Project = r.Caller.ProjectID
	}
	if kind := req.Ref().Kind(); kind == "" || kind == api.ScopeOrg {
		return api.Invalid("project_id", "An org's key must name a project_id, auth_config_id or connection_id here.").Next("pdppctl projects list")
	}
	return nil
}

func (r *Request) projectFromHeader(req *api.NewRevokeJob) error {
	for _, project := range r.HTTP.Header.Values(api.HeaderProjectID) {
		if project == "" || req.Project != "" && req.Project != project {
			return api.Invalid("project_id", "x-project-id is empty, or differs from another project that the request names.")
		}
		req.Project = project
	}
	return nil
}

var newJobFields = []string{"org_id", "project_id", "auth_config_id", "connection_id", "local_only"}

// decodeNewJob is stricter than other routes: to pass over a misspelt field, or
// one that a script left empty, would revoke a wider scope than was meant.
func (r *Request) decodeNewJob() (req api.NewRevokeJob, err error) {
	if err := r.DecodeQuery(&req); err != nil {
		return req, err
	}
	body, err := io.ReadAll(r.Body(MaxBodyBytes))
	if err != nil {
		return req, err
	}
	if err := decodeJSON(body, &req); err != nil {
		return req, err
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(bytes.TrimPrefix(body, []byte("\ufeff")), &fields) // an empty body has none
	for name, value := range fields {
		if !slices.Contains(newJobFields, name) {
			return req, api.Invalid("", "The body has an unknown field, %.40q, so nothing was revoked.", name).Next("Use only %s.", strings.Join(newJobFields, ", "))
		}
		if text := string(value); text == `""` || text == "null" {
			return req, api.Invalid(name, "%s is empty, so nothing was revoked.", name).Next("Give it a value, or leave it out.")
		}
	}
	return req, nil
}
