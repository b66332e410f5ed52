// Package access holds the commands that let apps, agents and devices in, and show what they did.
package access

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// Commands returns the top-level commands of this package.
func Commands(f *cmdutil.Factory) []*cobra.Command {
	return []*cobra.Command{
		cmdutil.Parent(cmdutil.GroupAccess, "grants", "Let an app or an assistant read part of your data",
			newGrantsRequestsCmd(f), newGrantsApproveCmd(f), newGrantsDenyCmd(f),
			newGrantsCreateCmd(f), newGrantsListCmd(f), newGrantsShowCmd(f), newGrantsRevokeCmd(f)),
		newMCPCmd(f),
		cmdutil.Parent(cmdutil.GroupAccess, "tokens", "Let scripts and agents act for you",
			newTokensCreateCmd(f), newTokensListCmd(f), newTokensRevokeCmd(f), newTokensApproveCmd(f), newTokensDenyCmd(f),
			newTokensRequestCmd(f), newTokensInspectCmd(f), newTokensSurrenderCmd(f), newTokensRemoveClientCmd(f)),
		cmdutil.Parent(cmdutil.GroupAccess, "api", "See what an agent can call",
			newAPIActionsCmd(f), newAPIMetadataCmd(f), newAPIOpenAPICmd(f)),
		cmdutil.Parent(cmdutil.GroupAccess, "devices", "Let collectors that run elsewhere send records",
			newDevicesEnrollCmd(f), newDevicesListCmd(f), newDevicesRevokeCmd(f)),
		cmdutil.Parent(cmdutil.GroupAccess, "subscriptions", "Have events sent to a URL",
			newSubscriptionsCreateCmd(f), newSubscriptionsListCmd(f), newSubscriptionsShowCmd(f), newSubscriptionsTestCmd(f),
			newSubscriptionsEnableCmd(f), newSubscriptionsDisableCmd(f), newSubscriptionsRotateCmd(f), newSubscriptionsDeleteCmd(f)),
		cmdutil.Parent(cmdutil.GroupAccess, "audit", "See who did what",
			newAuditListCmd(f), newAuditVerifyCmd(f), newAuditTraceCmd(f)),
	}
}
