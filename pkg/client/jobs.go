package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// RevokePreview returns what a job on the scope would cover, and changes nothing.
func (c *Client) RevokePreview(ctx context.Context, scope api.ScopeRef) (api.RevokePreview, error) {
	return get[api.RevokePreview](ctx, c, "jobs/revoke-preview", scope)
}

// StartRevokeJob starts revoking every connection in a scope, and returns the
// running job. A whole org is meant only by a request with nothing but OrgID.
func (c *Client) StartRevokeJob(ctx context.Context, req api.NewRevokeJob) (api.Job, error) {
	class := api.ProjectJob
	switch req.Ref().Kind() {
	case "":
		// The daemon would take the org that the client acts in for the scope.
		return api.Job{}, api.Invalid("", "The request names no org, project, auth config or connection.")
	case api.ScopeOrg:
		class = api.OrgJob
	}
	return call[api.Job](ctx, c, request{method: http.MethodPost, path: c.jobRoot(class), query: req, body: req})
}

// Job returns a job and, once it has completed, one page of its ledger.
func (c *Client) Job(ctx context.Context, id string, query api.JobQuery) (api.Job, error) {
	return get[api.Job](ctx, c, c.jobRoot(api.JobClassOf(id))+"/"+route(id), query)
}

// RetryJob starts a new job on the failed rows of a completed one.
func (c *Client) RetryJob(ctx context.Context, id string) (api.Job, error) {
	return post[api.Job](ctx, c, c.jobRoot(api.JobClassOf(id))+"/"+route(id, "retry"), nil)
}

// Jobs lists jobs, newest first, without their ledgers.
func (c *Client) Jobs(ctx context.Context, filter api.JobFilter) (api.List[api.Job], error) {
	return get[api.List[api.Job]](ctx, c, "jobs", filter)
}

func (c *Client) jobRoot(class api.JobClass) string {
	switch {
	case c.opts.Token == "":
		return "/_ref/jobs/revoke"
	case class == api.OrgJob:
		return "/v1/jobs/org/revoke"
	}
	return "/v1/jobs/project/revoke"
}
