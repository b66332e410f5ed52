package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newJobsListCmd(f *cmdutil.Factory) *cobra.Command {
	var status api.JobStatus
	var pages cmdutil.PageFlags
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List jobs, newest first",
		Example: `  pdppctl jobs list
  pdppctl jobs list --status running`,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			return cmdutil.Listing[api.Job]{
				Pages: pages,
				Fetch: func(page api.Page) (api.List[api.Job], error) {
					return c.Jobs(ctx, api.JobFilter{Status: status, Page: page})
				},
				Columns: []ui.Column{
					{Header: "JOB"}, {Header: "SCOPE"}, {Header: "NAME", Flex: true}, {Header: "STATUS"},
					{Header: "TOTAL", Right: true}, {Header: "FAILED", Right: true}, {Header: "STARTED", Optional: true},
				},
				Row: func(w *ui.Writer, job api.Job) []any {
					var failed any = ui.None
					if job.Totals != nil {
						failed = ui.Number(job.Totals.Failed)
						if job.Totals.Failed > 0 {
							failed = w.Bad(failed)
						}
					}
					return []any{job.JobID, job.Scope.ID, job.Scope.Name, w.Status(job.Status), ui.Number(job.ConnectionCount), failed, ui.Ago(job.CreatedAt)}
				},
				Empty: "No jobs.",
			}.Print(f)
		}),
	}
	pages.AddFlags(cmd, 25)
	cmdutil.AddChoiceFlag(cmd, &status, "status", "Only those with this `STATUS`", api.JobRunning, api.JobCompleted)
	return cmd
}

func jobIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Jobs(ctx, api.JobFilter{})
	return cmdutil.Suggestions(list.Data, func(job api.Job) (string, string) {
		return job.JobID, job.Scope.Name + ", " + string(job.Status) + ", " + ui.Ago(job.CreatedAt)
	})
}
