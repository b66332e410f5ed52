package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newProjectsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List projects",
		Example: "  pdppctl projects list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runProjectsList(cmd.Context(), f) },
	}
}

func runProjectsList(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return cmdutil.Listing[api.Project]{
		Pages: cmdutil.Everything,
		Fetch: func(page api.Page) (api.List[api.Project], error) { return c.Projects(ctx, page) },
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
	}.Print(f)
}
