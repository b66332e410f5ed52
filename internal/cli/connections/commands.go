// Package connections holds the commands that add, run, revoke and delete sources.
package connections

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// Commands returns the top-level commands of this package.
func Commands(f *cmdutil.Factory) []*cobra.Command {
	return []*cobra.Command{
		newImportCmd(f),
		cmdutil.Parent(cmdutil.GroupFirst, "connections", "Add, revoke and delete your sources",
			newConnectionsAddCmd(f), newConnectionsListCmd(f), newConnectionsRevokeCmd(f), newConnectionsDeleteCmd(f),
			newConnectionsShowCmd(f), newConnectionsRunCmd(f), newConnectionsVerifyCmd(f), newConnectionsScheduleCmd(f), newConnectionsDiagnoseCmd(f),
			newConnectionsRenameCmd(f), newConnectionsSetCmd(f), newConnectionsLoginCmd(f), newConnectionsMoveCmd(f),
			newConnectionsExportCmd(f), newConnectionsCompactCmd(f), newConnectionsReactivateCmd(f), newConnectionsAdoptCmd(f)),
		cmdutil.Parent(cmdutil.GroupData, "connectors", "See and install kinds of source",
			newConnectorsListCmd(f), newConnectorsShowCmd(f), newConnectorsInstallCmd(f), newConnectorsRemoveCmd(f)),
		cmdutil.Parent(cmdutil.GroupData, "runs", "Follow and stop collection",
			newRunsListCmd(f), newRunsShowCmd(f), newRunsLogsCmd(f), newRunsCancelCmd(f), newRunsAnswerCmd(f)),
		newConsoleCmd(f),
		cmdutil.Parent(cmdutil.GroupAccess, "intents", "Ask for connections that only the owner can finish",
			newIntentsCreateCmd(f), newIntentsListCmd(f), newIntentsShowCmd(f), newIntentsCancelCmd(f)),
	}
}
