package httpapi

import (
	"net/http"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/issued"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// memberPath takes a member's id or email address.
const memberPath = "members/{member_id}"

// MemberRoutes manages who signs in. Only a session changes that: a token that
// could set a password would outlive its own revocation.
func MemberRoutes(access *auth.Service, given *issued.Service) []Route {
	return []Route{{
		Name: "list_members", Method: http.MethodGet, Path: "members", Allow: OrgKey,
		Summary: "List the people who can sign in to the org, and their roles.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Member], error) {
			return access.Members(r.Caller, page)
		}),
	}, {
		Name: "add_member", Method: http.MethodPost, Path: "members", Surface: SessionOnly, Role: caller.Admin,
		Status: http.StatusCreated, Audit: auth.OpAddMember,
		Summary: "Let a person sign in with a password, in a role no higher than the caller's.",
		Handler: JSON(func(r *Request, req api.NewMember) (api.Member, error) { return access.AddMember(r.Caller, req) }),
	}, {
		Name: "set_member_role", Method: http.MethodPatch, Path: memberPath, Surface: SessionOnly, Role: caller.Admin, Audit: auth.OpSetRole,
		Summary: "Change a member's role. Below admin, the keys that they issued end.",
		Handler: JSON(func(r *Request, req api.RoleChange) (api.Member, error) {
			return given.SetRole(r.Caller, r.Param("member_id"), caller.Role(req.Role))
		}),
	}, {
		Name: "set_member_password", Method: http.MethodPut, Path: memberPath + "/password", Surface: SessionOnly, Audit: auth.OpSetPassword,
		Summary: "Replace a member's password and end their sessions. One's own takes current_password.",
		Handler: JSON(func(r *Request, req api.PasswordChange) (api.Member, error) {
			return access.SetPassword(r.Caller, r.Param("member_id"), req)
		}),
	}, {
		Name: "remove_member", Method: http.MethodDelete, Path: memberPath, Surface: SessionOnly, Role: caller.Admin, Audit: auth.OpRemoveMember,
		Summary: "Remove a member, ending their sessions and all that they issued. Their devices can no longer delete; end_access=true revokes those too.",
		Handler: JSON(func(r *Request, opts api.EndAccessOptions) (api.Member, error) {
			return given.RemoveMember(r.Caller, r.Param("member_id"), opts)
		}),
	}}
}
