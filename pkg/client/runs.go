package client

import (
	"context"
	"time"

	"pdpp/pkg/api"
)

// StartRun starts collecting and returns at once.
func (c *Client) StartRun(ctx context.Context, connectionID string, opts api.RunOptions) (api.RunStarted, error) {
	return post[api.RunStarted](ctx, c, route("connections", connectionID, "run"), opts)
}

// Runs lists runs, newest first.
func (c *Client) Runs(ctx context.Context, filter api.RunFilter) (api.List[api.Run], error) {
	return get[api.List[api.Run]](ctx, c, "runs", filter)
}

// Run returns one run.
func (c *Client) Run(ctx context.Context, id string) (api.Run, error) {
	return c.WaitRun(ctx, id, 0)
}

// WaitRun returns a run once it has ended, or as it stands after wait (a
// minute at most).
func (c *Client) WaitRun(ctx context.Context, id string, wait time.Duration) (api.Run, error) {
	query := struct {
		WaitMillis int `query:"wait_ms"`
	}{int(wait.Milliseconds())}
	return get[api.Run](ctx, c, route("runs", id), query)
}

// RunLog returns a run's skips, rejected records and stderr, oldest first.
func (c *Client) RunLog(ctx context.Context, id string) (api.List[api.RunLogEntry], error) {
	return get[api.List[api.RunLogEntry]](ctx, c, route("runs", id, "logs"), nil)
}

// CancelRun stops one run, and returns once it has stopped.
func (c *Client) CancelRun(ctx context.Context, id string) (api.RunCancelAck, error) {
	return post[api.RunCancelAck](ctx, c, route("runs", id, "cancel"), nil)
}

// AnswerRun replies to the question that a run is waiting on.
func (c *Client) AnswerRun(ctx context.Context, id string, answer api.Answer) (api.Run, error) {
	return post[api.Run](ctx, c, route("runs", id, "answer"), answer)
}

// BeginRestore starts a run that stands for the records which the caller is
// about to send, so that the connection is busy meanwhile.
func (c *Client) BeginRestore(ctx context.Context, connectionID string) (api.RunStarted, error) {
	return post[api.RunStarted](ctx, c, route("connections", connectionID, "restore"), nil)
}

// ReportRestore keeps a restore's run going, or ends it.
func (c *Client) ReportRestore(ctx context.Context, runID string, report api.RestoreReport) (api.Run, error) {
	return post[api.Run](ctx, c, route("runs", runID, "report"), report)
}
