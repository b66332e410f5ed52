// Package system holds the commands that look after the installation.
package system

import "pdpp/internal/cli/cmdutil"

// Commands returns the top-level commands of this package.
func Commands() []cmdutil.TopLevel {
	return []cmdutil.TopLevel{
		cmdutil.TopParent(cmdutil.GroupSystem, "daemon", "Start, stop and inspect pdppd",
			newDaemonStatusCmd, newDaemonStartCmd, newDaemonStopCmd, newDaemonLogsCmd, newDaemonUnitCmd),
		{Name: "doctor", New: newDoctorCmd},
		{Name: "backup", New: newBackupCmd},
		{Name: "restore", New: newRestoreCmd},
		{Name: "keyrings", New: newKeyringsCmd},
		{Name: "keys", New: newKeysCmd},
		{Name: "version", New: newVersionCmd},
	}
}
