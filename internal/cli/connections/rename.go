package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newConnectionsRenameCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "rename ID NAME",
		Short:             "Change a connection's display name",
		Long:              "Change a connection's display name. Names stay in the audit log after a delete.",
		Example:           `  pdppctl connections rename cin_7k2m9xq4 "Work mail"`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: cmdutil.Outcome(f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			conn, err := c.RenameConnection(ctx, args[0], args[1])
			if err != nil {
				return err
			}
			return f.Print(conn, func(w *ui.Writer) {
				w.Field("outcome", w.Good("renamed"))
				w.Field("connection_id", conn.ConnectionID)
				w.Field("display_name", conn.DisplayName)
			})
		})),
	}
}
