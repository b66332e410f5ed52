// Package cli is pdppctl: the root command, its help and the demo. The packages
// beneath it hold a group of commands each, with a file per command.
package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/cli/access"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/connections"
	"pdpp/internal/cli/records"
	"pdpp/internal/cli/system"
	"pdpp/internal/cli/teams"
	"pdpp/internal/cli/termguard"
	"pdpp/internal/cli/ui"
)

// Main runs pdppctl and returns its exit code.
func Main(ctx context.Context, args []string) int {
	termguard.Restore()
	return Run(ctx, ui.System(), args)
}

// Run runs one command line on the given streams and returns its exit code.
func Run(ctx context.Context, streams *ui.Streams, args []string) int {
	return run(ctx, &cmdutil.Factory{IO: streams}, args)
}

func run(ctx context.Context, f *cmdutil.Factory, args []string) int {
	root := newRoot(f, cmdutil.ArgAt(args, 0))
	root.SetArgs(records.KeepExclusions(root, args))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = cmp.Or(strayCommand(cmd), f.IO.Out.Failure())
	} else if !f.Accepted() {
		// Parsing may have stopped before it reached --json.
		f.NoticeJSON(args)
		err = cmdutil.Usagef("%s", cmdutil.Sentence(err.Error()))
	}
	return f.Report(cmd, err)
}

// NewRoot returns the whole command tree.
func NewRoot(f *cmdutil.Factory) *cobra.Command { return newRoot(f, "") }

func topLevel() []cmdutil.TopLevel {
	demo := []cmdutil.TopLevel{{Name: "demo", New: newDemoCmd}}
	return slices.Concat(demo, records.Commands(), connections.Commands(), system.Commands(), access.Commands(), teams.Commands())
}

// newRoot builds only the command that first names, if it names one,
// since building the whole tree would be a tenth of a quick command's time.
func newRoot(f *cmdutil.Factory, first string) *cobra.Command {
	root := &cobra.Command{
		Use:   "pdppctl",
		Short: "Collect your data, and revoke or delete it for good",
		Long: `pdppctl controls pdppd, the local daemon that keeps the data collected from
your accounts and exports. It starts the daemon when it is needed.

Revoking a connection stops collection and keeps its records. Deleting one
erases its records from disk and touches nothing else.`,
		Example: `  pdppctl demo
  pdppctl import ~/Downloads/takeout.zip
  pdppctl search boiler invoice
  pdppctl connections revoke cin_7k2m9xq4
  pdppctl connections delete cin_7k2m9xq4 --export-to mail.ndjson`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(f.IO.In)
	root.SetOut(f.IO.Out)
	root.SetErr(f.IO.Err)
	wantsVersion := root.Flags().BoolP("version", "v", false, "Show the version")
	root.Args, root.RunE = unknownSubcommand, func(cmd *cobra.Command, _ []string) error {
		if *wantsVersion {
			f.IO.Out.Printf("pdppctl %s\n", version.Version)
			return nil
		}
		return cmd.Help()
	}
	root.SetFlagErrorFunc(explainFlag)
	f.AddFlags(root)
	root.AddGroup(
		&cobra.Group{ID: cmdutil.GroupFirst, Title: "Start here:"},
		&cobra.Group{ID: cmdutil.GroupData, Title: "More about your data:"},
		&cobra.Group{ID: cmdutil.GroupAccess, Title: "Apps and agents:"},
		&cobra.Group{ID: cmdutil.GroupTeams, Title: "Projects and people, if you need them:"},
		&cobra.Group{ID: cmdutil.GroupSystem, Title: "This installation:"},
	)
	commands := topLevel()
	if at := slices.IndexFunc(commands, func(c cmdutil.TopLevel) bool { return c.Name == first }); at >= 0 {
		commands = commands[at : at+1]
	}
	for _, command := range commands {
		root.AddCommand(command.New(f))
	}
	f.CompleteFlag(root, "org-id", cmdutil.OrgNames)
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
func prepare(cmd *cobra.Command, f *cmdutil.Factory) {
	if !cmd.Runnable() && cmd.HasSubCommands() {
		cmd.Args = unknownSubcommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	if cmd.Args == nil {
		// Use names the arguments, up to its first flag.
		named, _, _ := strings.Cut(strings.ReplaceAll(cmd.Use, " [-", " -"), " -")
		names := strings.Fields(named)[1:]
		cmd.Args = cmdutil.Positional(names...)
		if len(names) == 0 {
			cmd.ValidArgsFunction = cobra.NoFileCompletions
		}
	}
	if cmd.Name() == "list" {
		cmd.Aliases = []string{"ls"}
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			f.Accept()
			return run(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		prepare(child, f)
	}
}
