package cli

import "github.com/spf13/cobra"

func commands(f *Factory) []*cobra.Command {
	return []*cobra.Command{
		newDemoCmd(f),
		parent(groupData, "connections", "Add, revoke and delete your sources",
			newConnectionsAddCmd(f), newConnectionsListCmd(f), newConnectionsRevokeCmd(f), newConnectionsDeleteCmd(f),
			newConnectionsShowCmd(f), newConnectionsRunCmd(f), newConnectionsScheduleCmd(f), newConnectionsDiagnoseCmd(f),
			newConnectionsRenameCmd(f), newConnectionsSetCmd(f), newConnectionsLoginCmd(f), newConnectionsMoveCmd(f),
			newConnectionsExportCmd(f), newConnectionsReactivateCmd(f), newConnectionsAdoptCmd(f)),
		parent(groupData, "connectors", "See and install kinds of source",
			newConnectorsListCmd(f), newConnectorsShowCmd(f), newConnectorsInstallCmd(f), newConnectorsRemoveCmd(f)),
		parent(groupData, "records", "Read, search and send records",
			newRecordsListCmd(f), newRecordsSearchCmd(f), newRecordsGetCmd(f), newRecordsIngestCmd(f), newRecordsDeleteCmd(f)),
		parent(groupData, "runs", "Follow and stop collection",
			newRunsListCmd(f), newRunsShowCmd(f), newRunsLogsCmd(f), newRunsCancelCmd(f), newRunsAnswerCmd(f)),
		parent(groupData, "jobs", "Revoke many connections at once",
			newJobsRevokeCmd(f), newJobsListCmd(f), newJobsStatusCmd(f), newJobsRetryCmd(f)),
		parent(groupData, "auth-configs", "Store the OAuth clients that sources sign in with",
			newAuthConfigsCreateCmd(f), newAuthConfigsListCmd(f), newAuthConfigsShowCmd(f), newAuthConfigsSetCmd(f), newAuthConfigsDeleteCmd(f)),
		newConsoleCmd(f),

		parent(groupAccess, "grants", "Let an app or an assistant read part of your data",
			newGrantsCreateCmd(f), newGrantsListCmd(f), newGrantsShowCmd(f), newGrantsRevokeCmd(f)),
		newMCPCmd(f),
		parent(groupAccess, "tokens", "Let scripts and agents act for you",
			newTokensCreateCmd(f), newTokensListCmd(f), newTokensRevokeCmd(f), newTokensApproveCmd(f), newTokensDenyCmd(f),
			newTokensRequestCmd(f), newTokensInspectCmd(f), newTokensSurrenderCmd(f), newTokensRemoveClientCmd(f)),
		parent(groupAccess, "api", "See what an agent can call",
			newAPIActionsCmd(f), newAPIMetadataCmd(f), newAPIOpenAPICmd(f)),
		parent(groupAccess, "intents", "Ask for connections that only the owner can finish",
			newIntentsCreateCmd(f), newIntentsListCmd(f), newIntentsShowCmd(f), newIntentsCancelCmd(f)),
		parent(groupAccess, "devices", "Let collectors that run elsewhere send records",
			newDevicesEnrollCmd(f), newDevicesListCmd(f), newDevicesRevokeCmd(f)),
		parent(groupAccess, "subscriptions", "Have events sent to a URL",
			newSubscriptionsCreateCmd(f), newSubscriptionsListCmd(f), newSubscriptionsShowCmd(f), newSubscriptionsTestCmd(f),
			newSubscriptionsEnableCmd(f), newSubscriptionsDisableCmd(f), newSubscriptionsRotateCmd(f), newSubscriptionsDeleteCmd(f)),
		parent(groupAccess, "audit", "See who did what",
			newAuditListCmd(f), newAuditVerifyCmd(f), newAuditTraceCmd(f)),

		parent(groupTeams, "projects", "Group connections",
			newProjectsCreateCmd(f), newProjectsListCmd(f), newProjectsDeleteCmd(f)),
		parent(groupTeams, "orgs", "Keep separate owners' data apart",
			newOrgsCreateCmd(f), newOrgsListCmd(f), newOrgsDeleteCmd(f)),
		parent(groupTeams, "members", "Let other people sign in",
			newMembersAddCmd(f), newMembersListCmd(f), newMembersRoleCmd(f), newMembersRemoveCmd(f), newMembersPasswordCmd(f)),
		newLoginCmd(f), newLogoutCmd(f), newWhoamiCmd(f),

		parent(groupSystem, "daemon", "Start, stop and inspect pdppd",
			newDaemonStatusCmd(f), newDaemonStartCmd(f), newDaemonStopCmd(f), newDaemonLogsCmd(f), newDaemonUnitCmd(f)),
		newDoctorCmd(f), newBackupCmd(f), newRestoreCmd(f), newVersionCmd(f),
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
