package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) {
		subcommand(root, "connections").AddCommand(newConnectionsScheduleCmd(f), newConnectionsDiagnoseCmd(f))
		root.AddCommand(parent(groupAccess, "subscriptions", "Have events sent to a URL",
			newSubscriptionsCreateCmd(f), newSubscriptionsListCmd(f), newSubscriptionsShowCmd(f), newSubscriptionsTestCmd(f),
			newSubscriptionsEnableCmd(f), newSubscriptionsDisableCmd(f), newSubscriptionsRotateCmd(f), newSubscriptionsDeleteCmd(f)))
	})
}
