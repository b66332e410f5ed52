package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pdpp/internal/cli/cmdutil"
)

// synonyms are what other programs call our commands. They are suggested and
// never run, since several of them erase something.
var synonyms = map[string][]string{
	"rm": {"delete", "remove"}, "remove": {"delete"}, "delete": {"remove"}, "erase": {"delete"}, "purge": {"delete"},
	"disconnect": {"revoke"}, "disable": {"revoke"}, "stop": {"cancel", "revoke"}, "kill": {"cancel", "stop"},
	"enable": {"reactivate"}, "import": {"add", "ingest"}, "connect": {"add"}, "sync": {"run"},
	"new": {"add", "create"}, "create": {"add"}, "add": {"create", "install"},
	"get": {"show"}, "show": {"get", "status"}, "view": {"show", "get"}, "info": {"show"}, "status": {"show"},
}

func unknownSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if near := nearCommands(cmd, args[0]); len(near) > 0 {
		return cmdutil.Usagef("Unknown command %q for %q. Did you mean %s?", args[0], cmd.CommandPath(), strings.Join(near, " or "))
	}
	return cmdutil.Usagef("Unknown command %q for %q.", args[0], cmd.CommandPath())
}

// strayCommand catches an unknown subcommand where cobra stops before checking
// arguments: at --help, or at a flag of the command that was meant.
func strayCommand(cmd *cobra.Command) error {
	if !cmd.HasSubCommands() {
		return nil
	}
	return cmd.ValidateArgs(cmd.Flags().Args())
}

// nearCommands looks among cmd's children for a synonym, then among its
// grandchildren, and only then for a slip of the fingers.
func nearCommands(cmd *cobra.Command, word string) []string {
	const most = 3
	meant := func(c *cobra.Command) bool {
		return c.IsAvailableCommand() && (c.Name() == word || c.HasAlias(word) || slices.Contains(synonyms[word], c.Name()))
	}
	var children, grandchildren []string
	for _, child := range cmd.Commands() {
		if meant(child) {
			children = append(children, child.Name())
		}
		for _, grandchild := range child.Commands() {
			if !meant(grandchild) {
				continue
			}
			name := `"` + child.Name() + " " + grandchild.Name() + `"`
			if child.Name() == "connections" {
				grandchildren = slices.Insert(grandchildren, 0, name)
			} else {
				grandchildren = append(grandchildren, name)
			}
		}
	}
	cmd.SuggestionsMinimumDistance = 2
	for _, near := range [][]string{children, grandchildren, cmd.SuggestionsFor(word)} {
		if len(near) > 0 {
			return near[:min(len(near), most)]
		}
	}
	return nil
}

// explainFlag adds to an unknown flag what may have been meant.
func explainFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if stray := strayCommand(cmd); stray != nil {
		return stray
	}
	name, dashes := unknown.GetSpecifiedName(), "--"
	if unknown.GetSpecifiedShortnames() != "" {
		dashes = "-"
	}
	if slices.Contains([]string{"force", "f", "y", "confirm"}, name) && cmd.Flags().Lookup("confirm-id") != nil {
		return cmdutil.Usagef("Unknown flag %s%s. To go ahead without the prompt, pass --yes --confirm-id ID.", dashes, name)
	}
	var near []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if dashes == "--" && !flag.Hidden && resembles(name, flag.Name) {
			near = append(near, "--"+flag.Name)
		}
	})
	if len(near) > 0 {
		return cmdutil.Usagef("Unknown flag %s%s. Did you mean %s?", dashes, name, strings.Join(near, " or "))
	}
	return cmdutil.Usagef("Unknown flag %s%s.", dashes, name)
}

// resembles reports whether one name starts the other, separators aside.
func resembles(a, b string) bool {
	bare := strings.NewReplacer("-", "", "_", "")
	a, b = bare.Replace(a), bare.Replace(b)
	return min(len(a), len(b)) >= 3 && (strings.HasPrefix(a, b) || strings.HasPrefix(b, a))
}
