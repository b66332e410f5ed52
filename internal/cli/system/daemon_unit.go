package system

import (
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
)

func newDaemonUnitCmd(f *cmdutil.Factory) *cobra.Command {
	manager := daemonctl.Systemd
	if runtime.GOOS == "darwin" {
		manager = daemonctl.Launchd
	}
	cmd := &cobra.Command{
		Use:   "unit",
		Short: "Print a service file that starts the daemon at login",
		Long: `Print a systemd user unit or a launchd agent, so that schedules fire without
your running a command first. Nothing is installed.`,
		Example: `  pdppctl daemon unit
  mkdir -p ~/.config/systemd/user
  pdppctl daemon unit > ~/.config/systemd/user/pdppd.service
  mkdir -p ~/Library/LaunchAgents
  pdppctl daemon unit --format launchd \
      > ~/Library/LaunchAgents/local.pdppd.plist`,
		RunE: func(*cobra.Command, []string) error { return runDaemonUnit(f, manager) },
	}
	cmdutil.AddChoiceFlag(cmd, &manager, "format", "Write it for this `MANAGER`", daemonctl.Systemd, daemonctl.Launchd)
	return cmd
}

func runDaemonUnit(f *cmdutil.Factory, manager string) error {
	dir, err := f.Home()
	if err != nil {
		return err
	}
	unit, err := daemonctl.NewUnit(manager, dir)
	if err != nil {
		return err
	}
	return f.Print(unit, func(w *ui.Writer) {
		_, _ = io.WriteString(w, unit.Text)
		f.IO.Err.Printf("\nWith this saved as %s, run:\n  pdppctl daemon stop\n  %s\n", unit.Path, unit.Enable)
		if manager == daemonctl.Systemd {
			f.IO.Err.Printf("\nTo start it at boot, and keep it running after you log out:\n  loginctl enable-linger\n")
			f.IO.Err.Printf("\nAfter an upgrade:\n  systemctl --user restart pdppd\n")
		}
	})
}
