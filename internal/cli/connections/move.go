package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newConnectionsMoveCmd(f *cmdutil.Factory) *cobra.Command {
	var to api.Move
	cmd := &cobra.Command{
		Use:   "move [ID] --project P",
		Short: "Put a connection in another project",
		Long: `Put a connection, with its records, in another project of the same org. Tokens
of the old project stop seeing it at once, and those of the new one begin to.`,
		Example:           "  pdppctl connections move cin_7k2m9xq4 --project work",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runConnectionsMove(cmd.Context(), f, cmdutil.ArgAt(args, 0), to))
		},
	}
	f.AddCompletedFlag(cmd, &to.Project, "project", "Move it to this `PROJECT`, by id or name", cmdutil.ProjectNames)
	f.AddCompletedFlag(cmd, &to.AuthConfigID, "auth-config", "Move it to the auth config `ID`, and so to its project", cmdutil.AuthConfigIDs)
	return cmd
}

func runConnectionsMove(ctx context.Context, f *cmdutil.Factory, target string, to api.Move) error {
	if to == (api.Move{}) {
		return cmdutil.Usagef("Say where to move it: --project P or --auth-config ID.")
	}
	c, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	conn, err := c.MoveConnection(ctx, id, to)
	if err != nil {
		return err
	}
	return f.Print(conn, func(w *ui.Writer) {
		w.Field("outcome", w.Good("moved"))
		w.Field("connection_id", conn.ConnectionID)
		w.Field("project_id", conn.ProjectID)
		w.Field("auth_config_id", conn.AuthConfigID)
	})
}
