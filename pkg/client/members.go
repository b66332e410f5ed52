package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// Members lists the org's members. The calls that change them take a session,
// and name a member by id or email address.
func (c *Client) Members(ctx context.Context, page api.Page) (api.List[api.Member], error) {
	return get[api.List[api.Member]](ctx, c, "members", page)
}

// AddMember lets a person sign in to the org.
func (c *Client) AddMember(ctx context.Context, req api.NewMember) (api.Member, error) {
	return post[api.Member](ctx, c, "/_ref/members", req)
}

// SetMemberRole changes a member's role, for their open sessions too.
func (c *Client) SetMemberRole(ctx context.Context, member, role string) (api.Member, error) {
	return call[api.Member](ctx, c, request{method: http.MethodPatch, path: "/_ref/" + route("members", member), body: api.RoleChange{Role: role}})
}

// SetMemberPassword replaces a member's password and ends their sessions.
func (c *Client) SetMemberPassword(ctx context.Context, member string, req api.PasswordChange) (api.Member, error) {
	return call[api.Member](ctx, c, request{method: http.MethodPut, path: "/_ref/" + route("members", member, "password"), body: req})
}

// RemoveMember removes a member, ending their sessions and the tokens that they issued.
func (c *Client) RemoveMember(ctx context.Context, member string) (api.Member, error) {
	return c.RemoveMemberWith(ctx, member, api.EndAccessOptions{})
}

// RemoveMemberWith is RemoveMember that can revoke their devices too.
func (c *Client) RemoveMemberWith(ctx context.Context, member string, opts api.EndAccessOptions) (api.Member, error) {
	return call[api.Member](ctx, c, request{method: http.MethodDelete, path: "/_ref/" + route("members", member), query: opts})
}

// OpenSession signs in with Options.Login, and returns the value that
// Options.Session takes. The client itself does not adopt it.
func (c *Client) OpenSession(ctx context.Context) (string, error) { return c.login(ctx) }
