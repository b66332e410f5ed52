package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type jobsListOptions struct {
	status api.JobStatus
	pages  pageFlags
}

func newJobsListCmd(f *Factory) *cobra.Command {
	var opts jobsListOptions
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List jobs, newest first",
		Example: `  pdppctl jobs list
  pdppctl jobs list --status running`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runJobsList(cmd.Context(), f, opts) },
	}
	opts.pages.addFlags(cmd, 25)
	addChoiceFlag(cmd, &opts.status, "status", "Only those with this `STATUS`", api.JobRunning, api.JobCompleted)
	return cmd
}

func runJobsList(ctx context.Context, f *Factory, opts jobsListOptions) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Job]{
		pages: opts.pages,
		fetch: func(page api.Page) (api.List[api.Job], error) {
			return c.Jobs(ctx, api.JobFilter{Status: opts.status, Page: page})
		},
		columns: []ui.Column{
			{Header: "JOB"}, {Header: "SCOPE"}, {Header: "NAME", Flex: true}, {Header: "STATUS"},
			{Header: "TOTAL", Right: true}, {Header: "FAILED", Right: true}, {Header: "STARTED", Optional: true},
		},
		row: func(w *ui.Writer, job api.Job) []any {
			var failed any = ui.None
			if job.Totals != nil {
				if failed = ui.Number(job.Totals.Failed); job.Totals.Failed > 0 {
					failed = w.Bad(failed)
				}
			}
			return []any{job.JobID, job.Scope.ID, job.Scope.Name, w.Status(job.Status), ui.Number(job.ConnectionCount), failed, ui.Ago(job.CreatedAt)}
		},
		empty: "No jobs.",
	}.print(f)
}

func jobIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Jobs(ctx, api.JobFilter{})
	return suggestions(list.Data, func(job api.Job) (string, string) {
		return job.JobID, job.Scope.Name + ", " + string(job.Status) + ", " + ui.Ago(job.CreatedAt)
	})
}
