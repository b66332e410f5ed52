// Package system holds the commands that look after the installation.
package system

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// Commands returns the top-level commands of this package.
func Commands(f *cmdutil.Factory) []*cobra.Command {
	return []*cobra.Command{
		cmdutil.Parent(cmdutil.GroupSystem, "daemon", "Start, stop and inspect pdppd",
			newDaemonStatusCmd(f), newDaemonStartCmd(f), newDaemonStopCmd(f), newDaemonLogsCmd(f), newDaemonUnitCmd(f)),
		newDoctorCmd(f),
		newBackupCmd(f),
		newRestoreCmd(f),
		newKeyringsCmd(f),
		newKeysCmd(f),
		newVersionCmd(f),
	}
}
