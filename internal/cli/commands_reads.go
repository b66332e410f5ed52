package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) {
		subcommand(root, "records").AddCommand(newRecordsSearchCmd(f), newRecordsDeleteCmd(f))
		root.AddCommand(
			parent(groupAccess, "grants", "Let an app or an assistant read part of your data",
				newGrantsCreateCmd(f), newGrantsListCmd(f), newGrantsShowCmd(f), newGrantsRevokeCmd(f)),
			newMCPCmd(f))
	})
}
