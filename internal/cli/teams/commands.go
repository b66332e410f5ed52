// Package teams holds the commands that manage orgs, projects, auth configs and members, and revoke in batches.
package teams

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// Commands returns the top-level commands of this package.
func Commands(f *cmdutil.Factory) []*cobra.Command {
	return []*cobra.Command{
		cmdutil.Parent(cmdutil.GroupData, "auth-configs", "Store the OAuth clients that sources sign in with",
			newAuthConfigsCreateCmd(f), newAuthConfigsListCmd(f), newAuthConfigsShowCmd(f), newAuthConfigsSetCmd(f), newAuthConfigsDeleteCmd(f)),
		cmdutil.Parent(cmdutil.GroupData, "jobs", "Revoke many connections at once",
			newJobsRevokeCmd(f), newJobsListCmd(f), newJobsStatusCmd(f), newJobsRetryCmd(f)),
		cmdutil.Parent(cmdutil.GroupTeams, "projects", "Group connections",
			newProjectsCreateCmd(f), newProjectsListCmd(f), newProjectsDeleteCmd(f)),
		cmdutil.Parent(cmdutil.GroupTeams, "orgs", "Keep separate owners' data apart",
			newOrgsCreateCmd(f), newOrgsListCmd(f), newOrgsDeleteCmd(f), newOrgsAllowPathCmd(f), newOrgsDenyPathCmd(f), newOrgsPathsCmd(f)),
		cmdutil.Parent(cmdutil.GroupTeams, "members", "Let other people sign in",
			newMembersAddCmd(f), newMembersListCmd(f), newMembersRoleCmd(f), newMembersRemoveCmd(f), newMembersPasswordCmd(f)),
		newLoginCmd(f),
		newLogoutCmd(f),
		newWhoamiCmd(f),
	}
}
