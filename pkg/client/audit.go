package client

import (
	"context"

	"pdpp/pkg/api"
)

// Audit returns a page of audit events, newest first: 100 by default, 1,000 at most.
func (c *Client) Audit(ctx context.Context, filter api.AuditFilter) (api.List[api.AuditEvent], error) {
	return get[api.List[api.AuditEvent]](ctx, c, "audit", filter)
}

// Trace returns the audit events of one request or run.
func (c *Client) Trace(ctx context.Context, traceID string, page api.Page) (api.AuditTrace, error) {
	return get[api.AuditTrace](ctx, c, route("traces", traceID), page)
}

// Traces returns a page of the requests and runs that have an event which the
// filter keeps, newest first.
func (c *Client) Traces(ctx context.Context, filter api.AuditFilter) (api.List[api.TraceSummary], error) {
	return get[api.List[api.TraceSummary]](ctx, c, "traces", filter)
}

// RunTimeline returns the audit events of one run.
func (c *Client) RunTimeline(ctx context.Context, runID string, page api.Page) (api.AuditTrace, error) {
	return get[api.AuditTrace](ctx, c, route("runs", runID, "timeline"), page)
}

// GrantTimeline returns the audit events of one grant.
func (c *Client) GrantTimeline(ctx context.Context, grantID string, page api.Page) (api.AuditTrace, error) {
	return get[api.AuditTrace](ctx, c, route("grants", grantID, "timeline"), page)
}

// VerifyAudit checks the audit log's hash chain.
func (c *Client) VerifyAudit(ctx context.Context) (api.AuditVerification, error) {
	return get[api.AuditVerification](ctx, c, "audit/verify", nil)
}
