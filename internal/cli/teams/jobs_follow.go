package teams

import (
	"context"
	"fmt"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// printJobStarted prints the answer that started a job which nobody waits for.
func printJobStarted(f *cmdutil.Factory, answer any, id string) error {
	return f.Print(answer, func(w *ui.Writer) {
		w.Field("outcome", w.Good("started"))
		w.Field("job_id", id)
		w.Next("pdppctl jobs status %s --wait", id)
	})
}

// seeJobThrough is concludeJob for a job that this command started.
func seeJobThrough(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, access *api.AccessChange) error {
	// A person is shown the failures, and a script every row.
	filter := api.OutcomeFailed
	if f.WantsJSON() {
		filter = ""
	}
	return concludeJob(ctx, f, c, id, filter, access)
}

// concludedJob is a job, with what the delete that started it did to a project's credentials.
type concludedJob struct {
	api.Job
	Access *api.AccessChange `json:"access,omitempty"`
}

// concludeJob waits for a job, prints it with the rows that the filter keeps,
// and exits 6 if any failed.
func concludeJob(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, filter api.JobOutcome, access *api.AccessChange) error {
	if err := awaitJob(ctx, f, c, id); err != nil {
		return lostJob(ctx, id, err)
	}
	job, err := wholeJob(ctx, c, id, filter)
	if err != nil {
		return err
	}
	if err := f.Print(concludedJob{job, access}, func(w *ui.Writer) { printJob(w, job) }); err != nil {
		return err
	}
	if job.Totals.Failed > 0 {
		return cmdutil.ExitStatus(cmdutil.ExitPartial)
	}
	return nil
}

func awaitJob(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string) error {
	progress := f.IO.Progress("Revoking")
	defer progress.Stop()
	for {
		job, err := c.Job(ctx, id, api.JobQuery{WaitMillis: cmdutil.FollowEvery.Milliseconds(), Page: api.Page{Limit: 1}})
		if err != nil || job.Status == api.JobCompleted {
			return err
		}
		progress.Update(describeJobProgress(*job.Progress), int64(job.Progress.Done), int64(job.Progress.Total))
	}
}

func describeJobProgress(p api.JobProgress) string {
	doing := "Stopping collection"
	if p.Phase == api.PhaseProvider {
		doing = "All stopped; telling providers"
	}
	return fmt.Sprintf("%s: %s of %s", doing, ui.Number(p.Done), ui.Number(p.Total))
}

// lostJob says that the job outlives whatever ended the wait for it.
func lostJob(ctx context.Context, id string, err error) error {
	var problem *api.Error
	switch {
	case ctx.Err() != nil:
		problem = api.Errorf(cmdutil.CodeCancelled, "Interrupted. The job carries on in the daemon.")
	case api.CodeOf(err) == api.CodeUnreachable:
		problem = api.Errorf(api.CodeUnreachable, "pdppd stopped answering. The job carries on when it starts again.")
	default:
		return err
	}
	problem.JobID = id
	return problem.Next("pdppctl jobs status %s --wait", id)
}

// wholeJob returns a job with, once it has completed, all the rows that the filter keeps.
func wholeJob(ctx context.Context, c *client.Client, id string, filter api.JobOutcome) (api.Job, error) {
	query := api.JobQuery{Filter: filter, Page: api.Page{Limit: cmdutil.MaxPageSize}}
	job, err := c.Job(ctx, id, query)
	for err == nil && job.JobPage != nil && job.NextCursor != nil {
		query.Cursor = *job.NextCursor
		var more api.Job
		if more, err = c.Job(ctx, id, query); err == nil {
			job.Items, job.NextCursor = append(job.Items, more.Items...), more.NextCursor
		}
	}
	return job, err
}
