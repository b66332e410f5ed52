package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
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
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			key := args[0]
			if err := c.RemoveConnector(ctx, key); err != nil {
				return err
			}
			return f.Print(removedConnector{ConnectorKey: key, Removed: true}, func(w *ui.Writer) {
				w.Field("outcome", w.Good("removed"))
				w.Field("connector_key", key)
			})
		})),
	}
}
