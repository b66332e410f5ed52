package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

type removedConnector struct {
	ConnectorKey string `json:"connector_key"`
	Removed      bool   `json:"removed"`
}

func newConnectorsRemoveCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "remove KEY",
		Short:             "Uninstall a connector that has no connections",
		Example:           "  pdppctl connectors remove notes",
		Args:              cmdutil.Positional("KEY"),
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runConnectorsRemove(cmd.Context(), f, args[0]))
		},
	}
}

func runConnectorsRemove(ctx context.Context, f *cmdutil.Factory, key string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	if err := c.RemoveConnector(ctx, key); err != nil {
		return err
	}
	return f.Print(removedConnector{ConnectorKey: key, Removed: true}, func(w *ui.Writer) {
		w.Field("outcome", w.Good("removed"))
		w.Field("connector_key", key)
	})
}
