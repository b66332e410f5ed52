package cli

import "github.com/spf13/cobra"

func commands(f *Factory) []*cobra.Command {
	return []*cobra.Command{
		newDemoCmd(f),
		parent(groupData, "connections", "Add, revoke and delete your sources",
			newConnectionsAddCmd(f), newConnectionsListCmd(f), newConnectionsRevokeCmd(f), newConnectionsDeleteCmd(f),
			newConnectionsShowCmd(f), newConnectionsRunCmd(f), newConnectionsRenameCmd(f), newConnectionsSetCmd(f),
			newConnectionsExportCmd(f), newConnectionsReactivateCmd(f), newConnectionsAdoptCmd(f)),
		parent(groupData, "connectors", "See and install kinds of source",
			newConnectorsListCmd(f), newConnectorsShowCmd(f), newConnectorsInstallCmd(f), newConnectorsRemoveCmd(f)),
		parent(groupData, "records", "Read and send records",
			newRecordsListCmd(f), newRecordsGetCmd(f), newRecordsIngestCmd(f)),
		parent(groupData, "runs", "Follow and stop collection",
			newRunsListCmd(f), newRunsShowCmd(f), newRunsLogsCmd(f), newRunsCancelCmd(f), newRunsAnswerCmd(f)),
		parent(groupAccess, "tokens", "Let scripts and agents act for you",
			newTokensCreateCmd(f), newTokensListCmd(f), newTokensRevokeCmd(f)),
		parent(groupAccess, "audit", "See who did what",
			newAuditListCmd(f), newAuditVerifyCmd(f)),
		parent(groupSystem, "daemon", "Start, stop and inspect pdppd",
			newDaemonStatusCmd(f), newDaemonStartCmd(f), newDaemonStopCmd(f), newDaemonLogsCmd(f), newDaemonUnitCmd(f)),
		newVersionCmd(f),
	}
}

// parent returns a command that only holds others. Its help borrows the first
// example of its first few children.
func parent(group, name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, GroupID: group}
	cmd.AddCommand(children...)
	cmd.Example = firstExamples(children[:min(len(children), 4)])
	return cmd
}
