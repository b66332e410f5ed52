// Package teams holds the commands that manage orgs, projects, auth configs and members, and revoke in batches.
package teams

import "pdpp/internal/cli/cmdutil"

// Commands returns the top-level commands of this package.
func Commands() []cmdutil.TopLevel {
	return []cmdutil.TopLevel{
		cmdutil.TopParent(cmdutil.GroupData, "auth-configs", "Store the OAuth clients that sources sign in with",
			newAuthConfigsCreateCmd, newAuthConfigsListCmd, newAuthConfigsShowCmd, newAuthConfigsSetCmd, newAuthConfigsDeleteCmd),
		cmdutil.TopParent(cmdutil.GroupData, "jobs", "Revoke many connections at once",
			newJobsRevokeCmd, newJobsListCmd, newJobsStatusCmd, newJobsRetryCmd),
		cmdutil.TopParent(cmdutil.GroupTeams, "projects", "Group connections",
			newProjectsCreateCmd, newProjectsListCmd, newProjectsDeleteCmd),
		cmdutil.TopParent(cmdutil.GroupTeams, "orgs", "Keep separate owners' data apart",
			newOrgsCreateCmd, newOrgsListCmd, newOrgsDeleteCmd, newOrgsAllowPathCmd, newOrgsDenyPathCmd, newOrgsPathsCmd),
		cmdutil.TopParent(cmdutil.GroupTeams, "members", "Let other people sign in",
			newMembersAddCmd, newMembersListCmd, newMembersRoleCmd, newMembersRemoveCmd, newMembersPasswordCmd),
		{Name: "login", New: newLoginCmd},
		{Name: "logout", New: newLogoutCmd},
		{Name: "whoami", New: newWhoamiCmd},
	}
}
