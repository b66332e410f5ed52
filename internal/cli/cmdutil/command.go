package cmdutil

import (
	"strings"

	"github.com/spf13/cobra"
)

// TopLevel is a command of the root, which is built only if it is needed.
type TopLevel struct {
	Name string
	New  func(*Factory) *cobra.Command
}

// TopParent is a Parent at the top level.
func TopParent(group, name, short string, children ...func(*Factory) *cobra.Command) TopLevel {
	return TopLevel{Name: name, New: func(f *Factory) *cobra.Command {
		built := make([]*cobra.Command, len(children))
		for i, newChild := range children {
			built[i] = newChild(f)
		}
		return Parent(group, name, short, built...)
	}}
}

// Parent returns a command that only holds others. Its help borrows the first
// example of its first few children.
func Parent(group, name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, GroupID: group}
	cmd.AddCommand(children...)
	cmd.Example = FirstExamples(children[:min(len(children), 4)])
	return cmd
}

// FirstExamples joins the first one-line example of each command.
func FirstExamples(commands []*cobra.Command) string {
	var examples []string
	for _, cmd := range commands {
		for line := range strings.SplitSeq(cmd.Example, "\n") {
			if strings.HasPrefix(line, "  pdppctl ") && !strings.HasSuffix(line, `\`) {
				examples = append(examples, line)
				break
			}
		}
	}
	return strings.Join(examples, "\n")
}

// Positional checks arguments against their names: "ID", "[FILE]" if it may be
// left out, "[ARG...]" for any number.
func Positional(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) && !strings.HasPrefix(names[len(args)], "[") {
			return Usagef("%s is missing.\nUsage: %s", names[len(args)], cmd.UseLine())
		}
		if len(args) > len(names) && (len(names) == 0 || !strings.Contains(names[len(names)-1], "...")) {
			return Usagef("Unexpected argument %q.\nUsage: %s", args[len(names)], cmd.UseLine())
		}
		return nil
	}
}

// The headings of the top-level help.
const (
	GroupFirst  = "first"
	GroupData   = "data"
	GroupAccess = "access"
	GroupTeams  = "teams"
	GroupSystem = "system"
)
