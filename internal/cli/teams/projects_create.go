package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newProjectsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "create NAME",
		Short: "Make a project",
		Long: `Make a project: a group of connections that can be revoked together, and that a
token can be limited to.`,
		Example:           "  pdppctl projects create work",
		Args:              cmdutil.Positional("NAME"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, args []string) error { return runProjectsCreate(cmd.Context(), f, args[0]) },
	}
}

func runProjectsCreate(ctx context.Context, f *cmdutil.Factory, name string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	project, err := c.CreateProject(ctx, api.NewProject{Name: name})
	if err != nil {
		return err
	}
	return f.Print(project, func(w *ui.Writer) {
		w.Field("outcome", w.Good("created"))
		w.Field("project_id", project.ProjectID)
		w.Field("name", project.Name)
		w.Next("pdppctl connections add --project %s", ui.Quote(project.Name))
	})
}
