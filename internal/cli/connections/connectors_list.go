package connections

import (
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
