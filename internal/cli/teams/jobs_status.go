package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type jobsStatusOptions struct{ failed, wait bool }

func newJobsStatusCmd(f *cmdutil.Factory) *cobra.Command {
	var opts jobsStatusOptions
	cmd := &cobra.Command{
		Use:     "status JOB",
		Aliases: []string{"show"},
		Short:   "Show a job, and what became of each connection",
		Example: `  pdppctl jobs status pj_4h7tq2xw
  pdppctl jobs status pj_4h7tq2xw --failed --jq '.items[].connection_id'`,
		ValidArgsFunction: f.CompleteArgs(jobIDs),
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			var filter api.JobOutcome
			if opts.failed {
				filter = api.OutcomeFailed
			}
			if opts.wait {
				return concludeJob(ctx, f, c, id, filter, nil)
			}
			job, err := wholeJob(ctx, c, id, filter)
			if err != nil {
				return err
			}
			return f.Print(job, func(w *ui.Writer) { printJob(w, job) })
		}),
	}
	cmd.Flags().BoolVar(&opts.failed, "failed", false, "Show only the failed rows")
	cmd.Flags().BoolVar(&opts.wait, "wait", false, "Wait for the job to end, and exit 6 if any row failed")
	return cmd
}
