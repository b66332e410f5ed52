package httpapi

import (
	"net/http"

	"pdpp/internal/core/auth"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const tokenRequestPath = "token-requests/{user_code}"

type userCodeDenial struct {
	UserCode string `json:"user_code"`
}

type userCodeApproval struct {
	UserCode string `json:"user_code"`
	api.Approval
}

// ApprovalRoutes is the owner's side. It takes a session, so that a token cannot mint another.
func ApprovalRoutes(flow *auth.DeviceFlow) []Route {
	return []Route{{
		Name: "get_token_request", Method: http.MethodGet, Path: tokenRequestPath, Surface: SessionOnly, Role: caller.Admin,
		Summary: "Show which agent is asking for a token under a user code.",
		Handler: JSON(func(r *Request, _ None) (api.TokenRequest, error) { return flow.Lookup(r.Caller, r.Param("user_code")) }),
	}, {
		Name: "approve_token_request", Method: http.MethodPost, Path: tokenRequestPath + "/approve", Surface: SessionOnly,
		Role: caller.Admin, Audit: auth.OpApprove,
		Summary: "Let the agent collect an owner bearer for the org, or for one project.",
		Handler: JSON(func(r *Request, limits api.Approval) (api.TokenRequest, error) {
			return flow.Approve(r.Caller, r.Param("user_code"), limits)
		}),
	}, {
		Name: "deny_token_request", Method: http.MethodPost, Path: tokenRequestPath + "/deny", Surface: SessionOnly,
		Role: caller.Admin, Audit: auth.OpDeny,
		Summary: "Turn the agent away.",
		Handler: JSON(func(r *Request, _ None) (api.TokenRequest, error) { return flow.Deny(r.Caller, r.Param("user_code")) }),
	}, {
		Name: "approve_user_code", Method: http.MethodPost, Path: ApprovalPath + "/approve", Surface: Absolute, Allow: Session,
		Role: caller.Admin, Audit: auth.OpApprove,
		Summary: "Approve, at the protocol's own address, with the code in the body.",
		Handler: JSON(func(r *Request, in userCodeApproval) (api.TokenRequest, error) {
			return flow.Approve(r.Caller, in.UserCode, in.Approval)
		}),
	}, {
		Name: "deny_user_code", Method: http.MethodPost, Path: ApprovalPath + "/deny", Surface: Absolute, Allow: Session,
		Role: caller.Admin, Audit: auth.OpDeny,
		Summary: "Deny, at the protocol's own address, with the code in the body.",
		Handler: JSON(func(r *Request, in userCodeDenial) (api.TokenRequest, error) { return flow.Deny(r.Caller, in.UserCode) }),
	}}
}
