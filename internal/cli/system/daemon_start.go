package system

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
)

func newDaemonStartCmd(f *cmdutil.Factory) *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "start",
		Short: "Start the daemon in the background",
		Long: `Start the daemon unless it runs already, and wait until it answers. Other
commands do this by themselves, unless PDPP_NO_AUTOSTART=1.`,
		Example: `  pdppctl daemon start
  pdppctl daemon start --listen off`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runDaemonStart(cmd.Context(), f, listen) },
	}
	cmd.Flags().StringVar(&listen, "listen", "", "Serve HTTP on this loopback `ADDR`, or off ($PDPP_LISTEN)")
	return cmd
}

func runDaemonStart(ctx context.Context, f *cmdutil.Factory, listen string) error {
	dir, err := f.Home()
	if err != nil {
		return err
	}
	var env []string
	if listen != "" {
		env = []string{"PDPP_LISTEN=" + listen}
	}
	progress := f.IO.Progress("Starting pdppd")
	status, launched, err := daemonctl.Start(ctx, dir, env...)
	progress.Stop()
	if err != nil {
		return err
	}
	if !launched && listen != "" {
		f.Warnf(`pdppd was already running, so --listen had no effect. Run "pdppctl daemon stop" first.`)
	}
	return printDaemonStatus(f, status)
}
