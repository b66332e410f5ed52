package teams

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newAuthConfigsListCmd(f *cmdutil.Factory) *cobra.Command {
	var filter api.AuthConfigFilter
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List auth configs",
		Example: `  pdppctl auth-configs list
  pdppctl auth-configs list --connector github --project work`,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			return cmdutil.Listing[api.AuthConfig]{
				Pages: cmdutil.Everything,
				Fetch: func(page api.Page) (api.List[api.AuthConfig], error) {
					filter.Page = page
					return c.AuthConfigs(ctx, filter)
				},
				Columns: []ui.Column{
					{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "CONNECTOR"}, {Header: "KIND"}, {Header: "ACTIVE"}, {Header: "PROJECT", Optional: true},
				},
				Row: func(_ *ui.Writer, config api.AuthConfig) []any {
					return []any{config.AuthConfigID, config.Name, config.ConnectorKey, config.Kind, activeShare(config), config.ProjectID}
				},
				Empty: `No auth configs. Make one with "pdppctl auth-configs create CONNECTOR --name NAME".`,
			}.Print(f)
		}),
	}
	f.AddCompletedFlag(cmd, &filter.ConnectorID, "connector", "Only those of the connector `KEY`", cmdutil.ConnectorKeys)
	f.AddCompletedFlag(cmd, &filter.Project, "project", "Only those of this `PROJECT`, by id or name", cmdutil.ProjectNames)
	return cmd
}

func activeShare(config api.AuthConfig) string {
	return fmt.Sprintf("%s of %s", ui.Number(config.ActiveConnectionCount), ui.Number(config.ConnectionCount))
}
