package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newConnectionsReactivateCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "reactivate [ID]",
		Short:             "Let a revoked connection collect again",
		Example:           "  pdppctl connections reactivate cin_7k2m9xq4",
		Args:              cmdutil.Positional("[ID]"),
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusRevoked)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runConnectionsReactivate(cmd.Context(), f, cmdutil.ArgAt(args, 0)))
		},
	}
}

func runConnectionsReactivate(ctx context.Context, f *cmdutil.Factory, target string) error {
	c, id, err := f.Connection(ctx, target, api.StatusRevoked)
	if err != nil {
		return err
	}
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
}
