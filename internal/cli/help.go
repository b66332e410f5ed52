package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// addHelp adds the help and completion commands, and keeps flag lists within
// 80 columns.
func addHelp(root *cobra.Command) {
	root.SetUsageTemplate(strings.NewReplacer(
		".FlagUsages ", ".FlagUsagesWrapped 80 ",
		"{{if .Runnable}}", "{{if not .HasAvailableSubCommands}}",
		".NamePadding }} ", ".NamePadding }}  ",
		"Available Commands:", "Commands:",
		"Global Flags:", "Global flags:",
		"for more information about a command", "to learn about one",
	).Replace(root.UsageTemplate()))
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
