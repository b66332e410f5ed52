package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newRunsCancelCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "cancel RUN",
		Short: "Stop a run, even one that hangs",
		Long: `Stop one run and every process that it started. What it has stored is kept, and
the connection can run again. A connection's id stands for its latest run.`,
		Example:           "  pdppctl runs cancel run_4f8d2kq7mx3a",
		Args:              positional("RUN"),
		ValidArgsFunction: f.completeArgs(runIDs(api.RunActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return asOutcome(runRunsCancel(cmd.Context(), f, args[0]))
		},
	}
}

func runRunsCancel(ctx context.Context, f *Factory, name string) error {
	c, id, err := f.runID(ctx, name)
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
