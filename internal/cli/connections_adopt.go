package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
)

func newConnectionsAdoptCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "adopt [ID]",
		Short: "Make a default-account connection an ordinary one",
		Long: `An ingest that names only a connector makes that connector's default-account
connection. Such a connection cannot be deleted, because the next ingest would
make it again. Once adopted it can be, and no ingest brings it back.`,
		Example:           "  pdppctl connections adopt cin_7k2m9xq4",
		Args:              positional("[ID]"),
		ValidArgsFunction: f.completeArgs(connectionIDs(anyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return asOutcome(runConnectionsAdopt(cmd.Context(), f, argAt(args, 0)))
		},
	}
}

func runConnectionsAdopt(ctx context.Context, f *Factory, target string) error {
	c, id, err := f.connection(ctx, target, anyStatus)
	if err != nil {
		return err
	}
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
}
