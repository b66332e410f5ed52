package teams

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newProjectsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "create NAME",
		Short: "Make a project",
		Long: `Make a project: a group of connections that can be revoked together, and that a
token can be limited to.`,
		Example:           "  pdppctl projects create work",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			project, err := c.CreateProject(ctx, api.NewProject{Name: args[0]})
			if err != nil {
				return err
			}
			return f.Print(project, func(w *ui.Writer) {
				w.Field("outcome", w.Good("created"))
				w.Field("project_id", project.ProjectID)
				w.Field("name", project.Name)
				w.Next("pdppctl connections add --project %s", ui.Quote(project.Name))
			})
		}),
	}
}

func newProjectsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List projects",
		Example: "  pdppctl projects list",
		RunE: cmdutil.ListAll(f, (*client.Client).Projects, cmdutil.Listing[api.Project]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "CONNECTIONS", Right: true}, {Header: "ACTIVE", Right: true}, {Header: "CREATED", Optional: true},
			},
			Row: func(_ *ui.Writer, project api.Project) []any {
				name := project.Name
				if project.RevokeJobID != "" {
					name = "(deleting) " + name
				}
				return []any{project.ProjectID, name, ui.Number(project.ConnectionCount), ui.Number(project.ActiveCount), ui.Ago(project.CreatedAt)}
			},
			Empty: "No projects.",
		}),
	}
}

func newProjectsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	opts := scopeDelete{removes: "the project, its auth configs and its tokens", send: (*client.Client).DeleteProject}
	cmd := &cobra.Command{
		Use:   "delete PROJECT",
		Short: "Delete a project, keeping its records",
		Long:  "Delete a project, by id or name, with its auth configs and its tokens. The\ngrants on its connections, and the grants and devices that its tokens issued,\noutlive it and are listed. --end-access ends them too." + scopeDeleteHelp,
		Example: `  pdppctl projects delete work --revoke-on-delete
  pdppctl projects delete prj_6w3nd8kq --yes --confirm-id prj_6w3nd8kq`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ProjectNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(opts.run(cmd, f, api.ScopeRef{Project: args[0]}))
		},
	}
	opts.AddFlags(cmd)
	cmd.Flags().BoolVar(&opts.endAccess, "end-access", false, "Also end its grants, and all that its tokens issued")
	return cmd
}

func isDefaultProject(ctx context.Context, c *client.Client, scope api.Scope) bool {
	orgs, _ := c.Orgs(ctx, api.Page{})
	return slices.ContainsFunc(orgs.Data, func(org api.Org) bool { return org.DefaultProjectID == scope.ID })
}
