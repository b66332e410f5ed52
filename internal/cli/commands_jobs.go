package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) {
		root.AddCommand(
			parent(groupData, "jobs", "Revoke many connections at once",
				newJobsRevokeCmd(f), newJobsListCmd(f), newJobsStatusCmd(f), newJobsRetryCmd(f)),
			parent(groupAccess, "projects", "Group connections",
				newProjectsCreateCmd(f), newProjectsListCmd(f), newProjectsDeleteCmd(f)),
			parent(groupAccess, "orgs", "Keep separate owners' data apart",
				newOrgsCreateCmd(f), newOrgsListCmd(f), newOrgsDeleteCmd(f)),
			parent(groupAccess, "members", "Let other people sign in",
				newMembersAddCmd(f), newMembersListCmd(f), newMembersRoleCmd(f), newMembersRemoveCmd(f), newMembersPasswordCmd(f)),
			newLoginCmd(f), newLogoutCmd(f), newWhoamiCmd(f),
		)
		subcommand(root, "connections").AddCommand(newConnectionsMoveCmd(f))
		subcommand(root, "auth-configs").AddCommand(newAuthConfigsDeleteCmd(f))
		f.completeFlag(root, "org-id", orgNames)
	})
}
