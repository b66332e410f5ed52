package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newConnectorsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List the kinds of source that can be connected",
		Example: "  pdppctl connectors list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runConnectorsList(cmd.Context(), f) },
	}
}

func runConnectorsList(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return cmdutil.Listing[api.Connector]{
		Pages: cmdutil.Everything,
		Fetch: func(page api.Page) (api.List[api.Connector], error) { return c.Connectors(ctx, page) },
		Columns: []ui.Column{
			{Header: "KEY"}, {Header: "NAME", Flex: true}, {Header: "KIND"},
			{Header: "CONNECTIONS", Right: true}, {Header: "STREAMS", Flex: true, Optional: true},
		},
		Row: func(_ *ui.Writer, k api.Connector) []any {
			return []any{k.ConnectorKey, k.DisplayName, connectorKind(k), k.ConnectionCount, connectorStreams(k)}
		},
		Empty: "No connectors are installed.",
	}.Print(f)
}
