package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) {
		subcommand(root, "tokens").AddCommand(
			newTokensApproveCmd(f), newTokensDenyCmd(f), newTokensRequestCmd(f), newTokensInspectCmd(f), newTokensSurrenderCmd(f), newTokensRemoveClientCmd(f))
		subcommand(root, "audit").AddCommand(newAuditTraceCmd(f))
		root.AddCommand(parent(groupAccess, "api", "See what an agent can call",
			newAPIActionsCmd(f), newAPIMetadataCmd(f), newAPIOpenAPICmd(f)))
	})
}
