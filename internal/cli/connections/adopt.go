package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newConnectionsAdoptCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "adopt [ID]",
		Short: "Make a default-account connection an ordinary one",
		Long: `An ingest that names only a connector makes that connector's default-account
connection. Such a connection cannot be deleted, because the next ingest would
make it again. Once adopted it can be, and no ingest brings it back.`,
		Example:           "  pdppctl connections adopt cin_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: cmdutil.Outcome(f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			conn, err := c.AdoptConnection(ctx, id)
			if err != nil {
				return err
			}
			return f.Print(conn, func(w *ui.Writer) {
				w.Field("outcome", w.Good("adopted"))
				w.Field("connection_id", id)
				w.Sayf("It is now an ordinary connection, which can be deleted.")
				w.Next("pdppctl connections delete %s --dry-run", id)
			})
		})),
	}
}
