package httpapi

import (
	"net/http"

	"pdpp/internal/core/audit"
	"pdpp/pkg/api"
)

// AuditRoutes reads the audit log.
func AuditRoutes(log *audit.Log) []Route {
	return []Route{{
		Name: "list_audit_events", Method: http.MethodGet, Path: "audit",
		Summary: "Page through the audit log, newest first, by connection, client, run, grant, type, status or time.",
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
			return log.Timeline(r.Caller, api.AuditFilter{TraceID: r.Param("trace_id"), Page: page})
		}),
	}, {
		Name: "list_traces", Method: http.MethodGet, Path: "traces",
		Summary: "Page through the requests and runs that have an event which the filters keep, newest first.",
		Handler: JSON(func(r *Request, filter api.AuditFilter) (api.List[api.TraceSummary], error) {
			return log.Traces(r.Caller, filter)
		}),
	}, {
		Name: "get_run_timeline", Method: http.MethodGet, Path: runPath + "/timeline",
		Summary: "Show the audit events of one run, even after its connection is deleted.",
		Handler: JSON(func(r *Request, page api.Page) (api.AuditTrace, error) {
			return log.Timeline(r.Caller, api.AuditFilter{RunID: r.Param("run_id"), Page: page})
		}),
	}, {
		Name: "get_grant_timeline", Method: http.MethodGet, Path: "grants/{grant_id}/timeline",
		Summary: "Show the audit events of one grant: its issue, its reads and its end.",
		Handler: JSON(func(r *Request, page api.Page) (api.AuditTrace, error) {
			return log.Timeline(r.Caller, api.AuditFilter{GrantID: r.Param("grant_id"), Page: page})
		}),
	}}
}
