package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/client"
)

func newJobsRetryCmd(f *cmdutil.Factory) *cobra.Command {
	var noWait bool
	cmd := &cobra.Command{
		Use:   "retry JOB",
		Short: "Try a job's failed connections again",
		Long: `Start a new job on the connections that failed in a completed one. If that job
was to delete its project or auth config, this one does so when it succeeds.

Exit codes: 0 done; 3 not found; 4 not allowed; 5 nothing failed, or a job is
already running on the scope; 6 some connections failed again.`,
		Example:           "  pdppctl jobs retry pj_4h7tq2xw",
		ValidArgsFunction: f.CompleteArgs(jobIDs),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			job, err := c.RetryJob(context.WithoutCancel(ctx), args[0])
			if err != nil {
				return err
			}
			if noWait {
				return printJobStarted(f, job, job.JobID)
			}
			return seeJobThrough(ctx, f, c, job.JobID, nil)
		})),
	}
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "Start the job and return at once")
	return cmd
}
