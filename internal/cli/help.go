package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// addHelp adds the help and completion commands.
// firstSteps is the order in which a new user needs the first group's commands.
var firstSteps = []string{"import", "search", "connections", "demo"}

func addHelp(root *cobra.Command) {
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		_, err := io.WriteString(cmd.OutOrStderr(), usage(cmd))
		return err
	})
	show := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		if strayCommand(cmd) == nil {
			show(cmd, args)
		}
	})
	root.PersistentFlags().BoolP("help", "h", false, "Show help")

	root.SetHelpCommandGroupID(cmdutil.GroupSystem)
	root.InitDefaultHelpCmd()
	help := subcommand(root, "help")
	help.Short, help.Long = "Show help for a command", ""
	help.Example = "  pdppctl help connections delete"
	help.Args = func(_ *cobra.Command, args []string) error {
		topic, rest, _ := root.Find(args)
		return unknownSubcommand(topic, rest)
	}

	root.SetCompletionCommandGroupID(cmdutil.GroupSystem)
	root.InitDefaultCompletionCmd()
	completion := subcommand(root, "completion")
	completion.Short = "Print a shell script that completes commands and ids"
	completion.Long = "Print a script that completes commands, flags and, while the daemon runs, ids."
	for shell, example := range map[string]string{
		"bash": `eval "$(pdppctl completion bash)"
  mkdir -p ~/.local/share/bash-completion/completions
  pdppctl completion bash > ~/.local/share/bash-completion/completions/pdppctl`,
		"zsh": `pdppctl completion zsh > "${fpath[1]}/_pdppctl"`,
		"fish": `pdppctl completion fish | source
  mkdir -p ~/.config/fish/completions
  pdppctl completion fish > ~/.config/fish/completions/pdppctl.fish`,
		"powershell": "pdppctl completion powershell | Out-String | Invoke-Expression",
	} {
		cmd := subcommand(completion, shell)
		cmd.Example, cmd.Short, cmd.Long = "  "+example, "Print the script for "+shell, ""
	}
	completion.Example = cmdutil.FirstExamples(completion.Commands())
}

// usage is written without a template: using one keeps the linker from dropping
// any exported method, which makes the program larger and slower to start.
func usage(cmd *cobra.Command) string {
	var sections []string
	add := func(title, body string) {
		if body = strings.TrimRight(body, " \n"); body != "" {
			sections = append(sections, title+"\n"+body)
		}
	}
	if cmd.HasAvailableSubCommands() {
		add("Usage:", "  "+cmd.CommandPath()+" [command]")
	} else {
		add("Usage:", "  "+cmd.UseLine())
	}
	if len(cmd.Aliases) > 0 {
		add("Aliases:", "  "+cmd.NameAndAliases())
	}
	add("Examples:", cmd.Example)
	for _, group := range append(slices.Clone(cmd.Groups()), &cobra.Group{Title: "Commands:"}) {
		var lines strings.Builder
		children := slices.Clone(cmd.Commands())
		if group.ID == cmdutil.GroupFirst {
			slices.SortFunc(children, func(a, b *cobra.Command) int {
				return slices.Index(firstSteps, a.Name()) - slices.Index(firstSteps, b.Name())
			})
		}
		for _, child := range children {
			if child.GroupID == group.ID && (child.IsAvailableCommand() || child.Name() == "help") {
				fmt.Fprintf(&lines, "  %-*s  %s\n", child.NamePadding(), child.Name(), child.Short)
			}
		}
		add(group.Title, lines.String())
	}
	const width = 80
	add("Flags:", cmd.LocalFlags().FlagUsagesWrapped(width))
	add("Global flags:", cmd.InheritedFlags().FlagUsagesWrapped(width))
	if cmd.HasAvailableSubCommands() {
		sections = append(sections, `Use "`+cmd.CommandPath()+` [command] --help" to learn about one.`)
	}
	return strings.Join(sections, "\n\n") + "\n"
}
