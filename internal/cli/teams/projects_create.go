package teams

import (
	"context"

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
