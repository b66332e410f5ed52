package cli

import "github.com/spf13/cobra"

func init() {
	extend(func(root *cobra.Command, f *Factory) { root.AddCommand(newConsoleCmd(f)) })
}
