// Package connections holds the commands that add, run, revoke and delete sources.
package connections

import "pdpp/internal/cli/cmdutil"

// Commands returns the top-level commands of this package.
func Commands() []cmdutil.TopLevel {
	return []cmdutil.TopLevel{
		{Name: "import", New: newImportCmd},
		cmdutil.TopParent(cmdutil.GroupFirst, "connections", "Add, revoke and delete your sources",
			newConnectionsAddCmd, newConnectionsListCmd, newConnectionsRevokeCmd, newConnectionsDeleteCmd,
			newConnectionsShowCmd, newConnectionsRunCmd, newConnectionsVerifyCmd, newConnectionsScheduleCmd, newConnectionsDiagnoseCmd,
			newConnectionsRenameCmd, newConnectionsSetCmd, newConnectionsLoginCmd, newConnectionsMoveCmd,
			newConnectionsExportCmd, newConnectionsCompactCmd, newConnectionsReactivateCmd, newConnectionsAdoptCmd),
		cmdutil.TopParent(cmdutil.GroupData, "connectors", "See and install kinds of source",
			newConnectorsListCmd, newConnectorsShowCmd, newConnectorsInstallCmd, newConnectorsRemoveCmd),
		cmdutil.TopParent(cmdutil.GroupData, "runs", "Follow and stop collection",
			newRunsListCmd, newRunsShowCmd, newRunsLogsCmd, newRunsCancelCmd, newRunsAnswerCmd),
		{Name: "console", New: newConsoleCmd},
		cmdutil.TopParent(cmdutil.GroupAccess, "intents", "Ask for connections that only the owner can finish",
			newIntentsCreateCmd, newIntentsListCmd, newIntentsShowCmd, newIntentsCancelCmd),
	}
}
