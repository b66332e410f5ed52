package teams

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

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
