package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectorsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the kinds of source that can be connected",
		Example: "  pdppctl connectors list",
		RunE: cmdutil.ListAll(f, (*client.Client).Connectors, cmdutil.Listing[api.Connector]{
			Columns: []ui.Column{
				{Header: "KEY"}, {Header: "NAME", Flex: true}, {Header: "KIND"},
				{Header: "CONNECTIONS", Right: true}, {Header: "STREAMS", Flex: true, Optional: true},
			},
			Row: func(_ *ui.Writer, k api.Connector) []any {
				return []any{k.ConnectorKey, k.DisplayName, connectorKind(k), k.ConnectionCount, connectorStreams(k)}
			},
			Empty: "No connectors are installed.",
		}),
	}
}

type removedConnector struct {
	ConnectorKey string `json:"connector_key"`
	Removed      bool   `json:"removed"`
	// BuiltInRestored means that the key is a built-in connector's again.
	BuiltInRestored bool `json:"built_in_restored,omitempty"`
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
			successor, _ := c.Connector(ctx, key) // usually there is none
			return f.Print(removedConnector{ConnectorKey: key, Removed: true, BuiltInRestored: successor.BuiltIn}, func(w *ui.Writer) {
				w.Field("outcome", w.Good("removed"))
				w.Field("connector_key", key)
				if successor.BuiltIn {
					w.Sayf("The built-in connector %s is back.", key)
				}
			})
		})),
	}
}
