package teams

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newOrgsAllowPathCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "allow-path DIR",
		Short: "Let an org import files from a folder",
		Long: `Let everyone in an org, and their tokens, name paths under DIR in a connection's
settings. Without that they can only upload. A link that leads out of DIR is not
followed, and pdpp's own files stay closed.

Only the user that the daemon runs as can do this. That user, and the tokens
that this user issued in the default org, need no allowed folder.`,
		Example: `  pdppctl orgs allow-path /srv/exports
  pdppctl orgs allow-path /srv/family --org-id family`,
		ValidArgsFunction: completeFolder,
		RunE:              changePaths(f, "allowed", (*client.Client).AllowPath),
	}
}

func newOrgsDenyPathCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "deny-path DIR",
		Short: "Take an allowed folder back from an org",
		Long: `Take back a folder that "pdppctl orgs allow-path" gave. Connections that
depended on it keep their records, and fail at their next run.`,
		Example:           "  pdppctl orgs deny-path /srv/exports",
		ValidArgsFunction: f.CompleteArgs(allowedFolders),
		RunE:              changePaths(f, "denied", (*client.Client).DenyPath),
	}
}

func newOrgsPathsCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "paths",
		Short:   "List the folders that an org may import from",
		Example: "  pdppctl orgs paths --org-id family",
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			allowed, err := c.AllowedPaths(ctx)
			if err != nil {
				return err
			}
			return f.Print(allowed, func(w *ui.Writer) { printPaths(w, allowed) })
		}),
	}
}

func changePaths(f *cmdutil.Factory, outcome string, change func(*client.Client, context.Context, string) (api.AllowedPaths, error)) func(*cobra.Command, []string) error {
	return cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
		if args[0] == "" {
			return cmdutil.Usagef("DIR is empty. Name a folder.")
		}
		dir, err := filepath.Abs(cmdutil.ExpandTilde(args[0]))
		if err != nil {
			return err
		}
		allowed, err := change(c, ctx, dir)
		if err != nil {
			return err
		}
		return f.Print(allowed, func(w *ui.Writer) {
			w.Field("outcome", w.Good(outcome))
			printPaths(w, allowed)
		})
	}))
}

func printPaths(w *ui.Writer, allowed api.AllowedPaths) {
	w.Field("org_id", allowed.OrgID)
	for _, path := range allowed.Paths {
		w.Field("allowed_path", path)
	}
	if len(allowed.Paths) == 0 {
		w.Sayf("No folder is allowed, so the org's members can only upload.")
	}
}

func completeFolder(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveFilterDirs
}

func allowedFolders(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	allowed, _ := c.AllowedPaths(ctx)
	return allowed.Paths
}
