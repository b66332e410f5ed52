// Package access holds the commands that let apps, agents and devices in, and show what they did.
package access

import "pdpp/internal/cli/cmdutil"

// Commands returns the top-level commands of this package.
func Commands() []cmdutil.TopLevel {
	return []cmdutil.TopLevel{
		cmdutil.TopParent(cmdutil.GroupAccess, "grants", "Let an app or an assistant read part of your data",
			newGrantsRequestsCmd, newGrantsApproveCmd, newGrantsDenyCmd,
			newGrantsCreateCmd, newGrantsListCmd, newGrantsShowCmd, newGrantsRevokeCmd),
		{Name: "mcp", New: newMCPCmd},
		cmdutil.TopParent(cmdutil.GroupAccess, "tokens", "Let scripts and agents act for you",
			newTokensCreateCmd, newTokensListCmd, newTokensRevokeCmd, newTokensApproveCmd, newTokensDenyCmd,
			newTokensRequestCmd, newTokensInspectCmd, newTokensSurrenderCmd, newTokensRemoveClientCmd),
		cmdutil.TopParent(cmdutil.GroupAccess, "api", "See what an agent can call",
			newAPIActionsCmd, newAPIMetadataCmd, newAPIOpenAPICmd),
		cmdutil.TopParent(cmdutil.GroupAccess, "devices", "Let collectors that run elsewhere send records",
			newDevicesEnrollCmd, newDevicesListCmd, newDevicesRevokeCmd),
		cmdutil.TopParent(cmdutil.GroupAccess, "subscriptions", "Have events sent to a URL",
			newSubscriptionsCreateCmd, newSubscriptionsListCmd, newSubscriptionsShowCmd, newSubscriptionsTestCmd,
			newSubscriptionsEnableCmd, newSubscriptionsDisableCmd, newSubscriptionsRotateCmd, newSubscriptionsDeleteCmd),
		cmdutil.TopParent(cmdutil.GroupAccess, "audit", "See who did what",
			newAuditListCmd, newAuditVerifyCmd, newAuditTraceCmd),
	}
}
