package httpapi

import (
	"net/http"

	"pdpp/internal/audit"
	"pdpp/pkg/api"
)

// AuditRoutes reads the audit log.
func AuditRoutes(log *audit.Log) []Route {
	return []Route{{
		Name: "list_audit_events", Method: http.MethodGet, Path: "audit",
		Summary: "Page through the audit log, newest first, by connection, type, status or time.",
		Handler: JSON(func(r *Request, filter api.AuditFilter) (api.List[api.AuditEvent], error) {
			return log.List(r.Caller, filter)
		}),
	}, {
		Name: "verify_audit", Method: http.MethodGet, Path: "audit/verify", Allow: OrgKey,
		Summary: "Check the audit log's hash chain.",
		Handler: JSON(func(*Request, None) (api.AuditVerification, error) { return log.Verify() }),
	}, {
		Name: "get_trace", Method: http.MethodGet, Path: "traces/{trace_id}",
		Summary: "Show the audit events of one request or run, by the id in its " + api.HeaderTraceID + " header.",
		Handler: JSON(func(r *Request, page api.Page) (api.AuditTrace, error) {
			return log.Trace(r.Caller, r.Param("trace_id"), page)
		}),
	}}
}
