package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newRunsCancelCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "cancel RUN",
		Short: "Stop a run, even one that hangs",
		Long: `Stop one run and every process that it started. What it has stored is kept, and
the connection can run again. A connection's id stands for its latest run.`,
		Example:           "  pdppctl runs cancel run_4f8d2kq7mx3a",
		Args:              cmdutil.Positional("RUN"),
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs(api.RunActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runRunsCancel(cmd.Context(), f, args[0]))
		},
	}
}

func runRunsCancel(ctx context.Context, f *cmdutil.Factory, name string) error {
	c, id, err := f.RunID(ctx, name)
	if err != nil {
		return err
	}
	progress := f.IO.Progress("Stopping the connector")
	ack, err := c.CancelRun(ctx, id)
	progress.Stop()
	if err != nil {
		return err
	}
	return f.Print(ack, func(w *ui.Writer) {
		w.Field("outcome", w.Good("cancelled"))
		w.Field("run_id", ack.RunID)
	})
}
