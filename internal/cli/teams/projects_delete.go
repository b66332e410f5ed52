package teams

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newProjectsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	opts := scopeDelete{removes: "the project, its auth configs and its tokens", send: (*client.Client).DeleteProject}
	cmd := &cobra.Command{
		Use:   "delete PROJECT",
		Short: "Delete a project, keeping its records",
		Long:  "Delete a project, by id or name, with its auth configs and its tokens." + scopeDeleteHelp,
		Example: `  pdppctl projects delete work --revoke-on-delete
  pdppctl projects delete prj_6w3nd8kq --yes --confirm-id prj_6w3nd8kq`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ProjectNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(opts.run(cmd, f, api.ScopeRef{Project: args[0]}))
		},
	}
	opts.AddFlags(cmd)
	return cmd
}

func isDefaultProject(ctx context.Context, c *client.Client, scope api.Scope) bool {
	orgs, _ := c.Orgs(ctx, api.Page{})
	return slices.ContainsFunc(orgs.Data, func(org api.Org) bool { return org.DefaultProjectID == scope.ID })
}
