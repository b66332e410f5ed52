package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRunsCancelCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "cancel RUN",
		Short: "Stop a run, even one that hangs",
		Long: `Stop one run and every process that it started. What it has stored is kept, and
the connection can run again. A connection's id stands for its latest run.`,
		Example:           "  pdppctl runs cancel run_4f8d2kq7mx3a",
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs(api.RunActive)),
		RunE: cmdutil.Outcome(withRun(f, func(ctx context.Context, c *client.Client, args []string) error {
			progress := f.IO.Progress("Stopping the connector")
			ack, err := c.CancelRun(ctx, args[0])
			progress.Stop()
			if err != nil {
				return err
			}
			return f.Print(ack, func(w *ui.Writer) {
				w.Field("outcome", w.Good("cancelled"))
				w.Field("run_id", ack.RunID)
			})
		})),
	}
}
