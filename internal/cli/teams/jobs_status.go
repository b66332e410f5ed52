package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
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
		Args:              cmdutil.Positional("JOB"),
		ValidArgsFunction: f.CompleteArgs(jobIDs),
		RunE:              func(cmd *cobra.Command, args []string) error { return runJobsStatus(cmd.Context(), f, args[0], opts) },
	}
	cmd.Flags().BoolVar(&opts.failed, "failed", false, "Show only the failed rows")
	cmd.Flags().BoolVar(&opts.wait, "wait", false, "Wait for the job to end, and exit 6 if any row failed")
	return cmd
}

func runJobsStatus(ctx context.Context, f *cmdutil.Factory, id string, opts jobsStatusOptions) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	var filter api.JobOutcome
	if opts.failed {
		filter = api.OutcomeFailed
	}
	if opts.wait {
		return concludeJob(ctx, f, c, id, filter)
	}
	job, err := wholeJob(ctx, c, id, filter)
	if err != nil {
		return err
	}
	return f.Print(job, func(w *ui.Writer) { printJob(w, job) })
}
