package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// Orgs lists the orgs that the credential can act in.
func (c *Client) Orgs(ctx context.Context, page api.Page) (api.List[api.Org], error) {
	return get[api.List[api.Org]](ctx, c, "orgs", page)
}

// CreateOrg makes an org. It takes the session of the daemon's own user.
func (c *Client) CreateOrg(ctx context.Context, req api.NewOrg) (api.Org, error) {
	return post[api.Org](ctx, c, "/_ref/orgs", req)
}

// DeleteOrg removes an org, given by id or name, that has no connections. It
// takes an owner's session. confirmID, if not nil, must be the org's id.
func (c *Client) DeleteOrg(ctx context.Context, org string, confirmID *string) (api.ScopeDeletion, error) {
	return c.deleteScope(ctx, "/_ref/"+route("orgs", org), api.ScopeDeleteOptions{ConfirmID: confirmID})
}

// AllowedPaths lists the folders under which the org may name paths.
func (c *Client) AllowedPaths(ctx context.Context) (api.AllowedPaths, error) {
	return get[api.AllowedPaths](ctx, c, "allowed-paths", nil)
}

// AllowPath adds a folder, given by its absolute path. It takes the session of the daemon's own user.
func (c *Client) AllowPath(ctx context.Context, dir string) (api.AllowedPaths, error) {
	return post[api.AllowedPaths](ctx, c, "/_ref/allowed-paths/allow", api.Folder{Path: dir})
}

// DenyPath undoes AllowPath.
func (c *Client) DenyPath(ctx context.Context, dir string) (api.AllowedPaths, error) {
	return post[api.AllowedPaths](ctx, c, "/_ref/allowed-paths/deny", api.Folder{Path: dir})
}

// Projects lists the org's projects, with their counts of connections.
func (c *Client) Projects(ctx context.Context, page api.Page) (api.List[api.Project], error) {
	return get[api.List[api.Project]](ctx, c, "projects", page)
}

// CreateProject makes a project.
func (c *Client) CreateProject(ctx context.Context, req api.NewProject) (api.Project, error) {
	return post[api.Project](ctx, c, "projects", req)
}

// DeleteProject removes a project, given by id or name. No record is erased.
func (c *Client) DeleteProject(ctx context.Context, project string, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
	return c.deleteScope(ctx, route("projects", project), opts)
}

// DeleteAuthConfig removes an auth config. No record is erased.
func (c *Client) DeleteAuthConfig(ctx context.Context, id string, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
	return c.deleteScope(ctx, route("auth-configs", id), opts)
}

func (c *Client) deleteScope(ctx context.Context, path string, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
	return call[api.ScopeDeletion](ctx, c, request{method: http.MethodDelete, path: path, query: opts})
}

// MoveConnection puts a connection under another project or auth config.
func (c *Client) MoveConnection(ctx context.Context, id string, req api.Move) (api.Connection, error) {
	return post[api.Connection](ctx, c, route("connections", id, "move"), req)
}

// InOrg returns a client with the same credential that acts in another org,
// given by id or name. The two share their connections.
func (c *Client) InOrg(org string) *Client {
	c.mu.Lock()
	defer c.mu.Unlock()
	other := &Client{opts: c.opts, base: c.base, http: c.http, session: c.session}
	other.opts.Org = org
	return other
}
