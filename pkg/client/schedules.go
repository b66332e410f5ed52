package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// Schedule returns a connection's schedule.
func (c *Client) Schedule(ctx context.Context, connectionID string) (api.Schedule, error) {
	return get[api.Schedule](ctx, c, route("connections", connectionID, "schedule"), nil)
}

// SetSchedule makes a connection run at intervals. A new schedule runs at once.
func (c *Client) SetSchedule(ctx context.Context, connectionID string, req api.SetSchedule) (api.Schedule, error) {
	return call[api.Schedule](ctx, c, request{method: http.MethodPut, path: route("connections", connectionID, "schedule"), body: req})
}

// PauseSchedule stops a schedule from starting runs.
func (c *Client) PauseSchedule(ctx context.Context, connectionID string) (api.Schedule, error) {
	return post[api.Schedule](ctx, c, route("connections", connectionID, "schedule", "pause"), nil)
}

// ResumeSchedule undoes PauseSchedule.
func (c *Client) ResumeSchedule(ctx context.Context, connectionID string) (api.Schedule, error) {
	return post[api.Schedule](ctx, c, route("connections", connectionID, "schedule", "resume"), nil)
}

// DeleteSchedule removes a schedule, and nothing else.
func (c *Client) DeleteSchedule(ctx context.Context, connectionID string) error {
	return remove(ctx, c, route("connections", connectionID, "schedule"))
}

// Diagnostics says how a connection is doing, and what to do if it is unhealthy.
func (c *Client) Diagnostics(ctx context.Context, connectionID string) (api.Diagnostics, error) {
	return get[api.Diagnostics](ctx, c, route("connections", connectionID, "diagnostics"), nil)
}
