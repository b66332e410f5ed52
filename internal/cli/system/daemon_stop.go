package system

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/internal/store/home"
)

func newDaemonStopCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "stop",
		Short: "Stop the daemon",
		Long: `Stop the daemon of the data directory and wait until it has gone. Runs in
progress are stopped, and keep what they have stored.`,
		Example: "  pdppctl daemon stop",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runDaemonStop(cmd.Context(), f) },
	}
}

func runDaemonStop(ctx context.Context, f *cmdutil.Factory) error {
	dir, err := f.Home()
	if err != nil {
		return err
	}
	if url := os.Getenv("PDPP_URL"); url != "" {
		if local, _ := dir.Status(); local.URL != url {
			return cmdutil.Usagef("PDPP_URL names a daemon other than that of %s. Stop it where it runs, or unset PDPP_URL.", dir)
		}
	}
	progress := f.IO.Progress("Stopping pdppd")
	pid, err := daemonctl.Stop(ctx, dir)
	progress.Stop()
	if err != nil {
		return err
	}
	return f.Print(home.Status{Home: string(dir)}, func(w *ui.Writer) {
		w.Field("status", "stopped")
		if pid == 0 {
			w.Sayf("pdppd was not running on %s.", dir)
		}
	})
}
