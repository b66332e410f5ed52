package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsReactivateCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "reactivate [ID]",
		Short:             "Let a revoked connection collect again",
		Example:           "  pdppctl connections reactivate cin_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusRevoked)),
		RunE: cmdutil.Outcome(f.WithConnection(api.StatusRevoked, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			result, err := c.ReactivateConnection(ctx, id)
			if err != nil {
				return err
			}
			return f.Print(result, func(w *ui.Writer) {
				w.Field("outcome", w.Good("reactivated"))
				w.Field("connection_id", id)
				w.Sayf("It can collect again.")
				w.Next("pdppctl connections show %s", id)
			})
		})),
	}
}
