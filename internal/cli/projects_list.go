package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newProjectsListCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List projects",
		Example: "  pdppctl projects list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runProjectsList(cmd.Context(), f) },
	}
}

func runProjectsList(ctx context.Context, f *Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Project]{
		pages: everything,
		fetch: func(page api.Page) (api.List[api.Project], error) { return c.Projects(ctx, page) },
		columns: []ui.Column{
			{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "CONNECTIONS", Right: true}, {Header: "ACTIVE", Right: true}, {Header: "CREATED", Optional: true},
		},
		row: func(_ *ui.Writer, project api.Project) []any {
			name := project.Name
			if project.RevokeJobID != "" {
				name = "(deleting) " + name
			}
			return []any{project.ProjectID, name, ui.Number(project.ConnectionCount), ui.Number(project.ActiveCount), ui.Ago(project.CreatedAt)}
		},
		empty: "No projects.",
	}.print(f)
}

func projectNames(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Projects(ctx, api.Page{})
	return suggestions(list.Data, func(project api.Project) (string, string) { return project.Name, project.ProjectID })
}
