package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) {
		subcommand(root, "connections").AddCommand(newConnectionsLoginCmd(f))
		root.AddCommand(
			parent(groupAccess, "auth-configs", "Store the OAuth clients that sources sign in with",
				newAuthConfigsCreateCmd(f), newAuthConfigsListCmd(f), newAuthConfigsShowCmd(f), newAuthConfigsSetCmd(f)),
			parent(groupAccess, "intents", "Ask for connections that only the owner can finish",
				newIntentsCreateCmd(f), newIntentsListCmd(f), newIntentsShowCmd(f), newIntentsCancelCmd(f)),
			parent(groupAccess, "devices", "Let collectors that run elsewhere send records",
				newDevicesEnrollCmd(f), newDevicesListCmd(f), newDevicesRevokeCmd(f)),
		)
	})
}
