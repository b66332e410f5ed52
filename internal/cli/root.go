// Package cli holds pdppctl's commands. Each is an options struct, a
// constructor and a run function, in a file of its own.
package cli

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/cli/termguard"
	"pdpp/internal/cli/ui"
)

// The headings of the top-level help.
const (
	groupData   = "data"
	groupAccess = "access"
	groupTeams  = "teams"
	groupSystem = "system"
)

// Main runs pdppctl and returns its exit code.
func Main(args []string) int {
	termguard.Restore()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// The first signal lets a command tidy up; a second one ends it.
	context.AfterFunc(ctx, stop)
	return Run(ctx, ui.System(), args)
}

// Run runs one command line on the given streams and returns its exit code.
func Run(ctx context.Context, streams *ui.Streams, args []string) int {
	return (&Factory{IO: streams}).run(ctx, args)
}

func (f *Factory) run(ctx context.Context, args []string) int {
	root := NewRoot(f)
	root.SetArgs(append([]string{}, args...))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = cmp.Or(strayCommand(cmd), f.IO.Out.Failure())
	} else if !f.started {
		// Parsing may have stopped before it reached --json.
		f.json = f.json || slices.Contains(args, "--json")
		err = usagef("%s", sentence(err.Error()))
	}
	return f.report(cmd, err)
}

// NewRoot returns the whole command tree.
func NewRoot(f *Factory) *cobra.Command {
	root := &cobra.Command{
		Use:   "pdppctl",
		Short: "Collect your data, and revoke or delete it for good",
		Long: `pdppctl controls pdppd, the local daemon that keeps the data collected from
your accounts and exports. It starts the daemon when it is needed.

Revoking a connection stops collection and keeps its records. Deleting one
erases its records from disk and touches nothing else.`,
		Example: `  pdppctl demo
  pdppctl connections add mbox --set path=~/Takeout/Mail
  pdppctl connections revoke cin_7k2m9xq4
  pdppctl connections delete cin_7k2m9xq4 --export-to mail.ndjson`,
		Version:       version.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(f.IO.In)
	root.SetOut(f.IO.Out)
	root.SetErr(f.IO.Err)
	root.SetVersionTemplate("pdppctl {{.Version}}\n")
	root.Flags().BoolP("version", "v", false, "Show the version")
	root.SetFlagErrorFunc(explainFlag)
	f.addFlags(root)
	root.AddGroup(
		&cobra.Group{ID: groupData, Title: "Your data:"},
		&cobra.Group{ID: groupAccess, Title: "Apps and agents:"},
		&cobra.Group{ID: groupTeams, Title: "Projects and people, if you need them:"},
		&cobra.Group{ID: groupSystem, Title: "This installation:"},
	)
	root.AddCommand(commands(f)...)
	f.completeFlag(root, "org-id", orgNames)
	addHelp(root)
	prepare(root, f)
	return root
}

// subcommand returns parent's child of that name, which must exist.
func subcommand(parent *cobra.Command, name string) *cobra.Command {
	children := parent.Commands()
	return children[slices.IndexFunc(children, func(c *cobra.Command) bool { return c.Name() == name })]
}

// prepare gives every command the same manners: an unknown subcommand or a
// stray argument is a usage error, and so is whatever fails before RunE.
func prepare(cmd *cobra.Command, f *Factory) {
	if !cmd.Runnable() && cmd.HasSubCommands() {
		cmd.Args = unknownSubcommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	if cmd.Args == nil {
		cmd.Args = positional()
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			f.started = true
			return run(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		prepare(child, f)
	}
}

// positional checks arguments against their names: "ID", "[FILE]" if it may be
// left out, "[ARG...]" for any number.
func positional(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) && !strings.HasPrefix(names[len(args)], "[") {
			return usagef("%s is missing.\nUsage: %s", names[len(args)], cmd.UseLine())
		}
		if len(args) > len(names) && (len(names) == 0 || !strings.Contains(names[len(names)-1], "...")) {
			return usagef("Unexpected argument %q.\nUsage: %s", args[len(names)], cmd.UseLine())
		}
		return nil
	}
}
