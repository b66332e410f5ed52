package cli

import "github.com/spf13/cobra"

func commands(f *Factory) []*cobra.Command {
	return []*cobra.Command{
		parent(groupData, "connections", "Add, revoke and delete your sources",
			newConnectionsListCmd(f)),
		parent(groupData, "connectors", "See and install kinds of source"),
		parent(groupData, "records", "Read and send records"),
		parent(groupData, "runs", "Follow and stop collection"),
		parent(groupAccess, "tokens", "Let scripts and agents act for you"),
		parent(groupAccess, "audit", "See who did what"),
		parent(groupSystem, "daemon", "Start, stop and inspect pdppd"),
	}
}

// parent returns a command that only holds others. Its help borrows the first
// example of its first few children.
func parent(group, name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, GroupID: group}
	cmd.AddCommand(children...)
	cmd.Example = firstExamples(children[:min(len(children), 4)])
	return cmd
}
