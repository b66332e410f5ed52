package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

func newConnectionsRenameCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "rename ID NAME",
		Short:             "Change a connection's display name",
		Long:              "Change a connection's display name. Names stay in the audit log after a delete.",
		Example:           `  pdppctl connections rename cin_7k2m9xq4 "Work mail"`,
		Args:              cmdutil.Positional("ID", "NAME"),
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runConnectionsRename(cmd.Context(), f, args[0], args[1]))
		},
	}
}

func runConnectionsRename(ctx context.Context, f *cmdutil.Factory, target, name string) error {
	c, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	conn, err := c.RenameConnection(ctx, id, name)
	if err != nil {
		return err
	}
	return f.Print(conn, func(w *ui.Writer) {
		w.Field("outcome", w.Good("renamed"))
		w.Field("connection_id", conn.ConnectionID)
		w.Field("display_name", conn.DisplayName)
	})
}
