package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type runOptions struct {
	run    api.RunOptions
	noWait bool
}

func newConnectionsRunCmd(f *cmdutil.Factory) *cobra.Command {
	var opts runOptions
	cmd := &cobra.Command{
		Use:   "run [ID]",
		Short: "Collect what is new",
		Long: `Collect from where the last run stopped, and wait. Ctrl-C cancels the run and
keeps what it has stored. A run that fails exits 1.`,
		Example: `  pdppctl connections run cin_7k2m9xq4
  pdppctl connections run imap --full --no-wait`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE: cmdutil.Outcome(f.WithConnection(api.StatusActive, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			// Seen through, so that an interrupt has a run id to cancel.
			started, err := c.StartRun(context.WithoutCancel(ctx), id, opts.run)
			if err != nil {
				return err
			}
			if opts.noWait {
				return f.Print(started, func(w *ui.Writer) {
					w.Field("outcome", w.Good(started.Status))
					w.Field("connection_id", id)
					w.Field("run_id", started.RunID)
					w.Next("pdppctl runs show %s --wait", started.RunID)
				})
			}
			run, err := followRun(ctx, f, c, started.RunID)
			if err != nil {
				return err
			}
			return f.Print(run, func(w *ui.Writer) {
				w.Field("outcome", w.Status(run.Status))
				w.Field("connection_id", id)
				w.Field("run_id", run.RunID)
				printRunCounts(w, run.RunCounts)
			})
		})),
	}
	cmd.Flags().BoolVar(&opts.run.Full, "full", false, "Ignore the checkpoints and read everything again")
	cmd.Flags().BoolVar(&opts.noWait, "no-wait", false, "Start the run and return at once")
	return cmd
}
