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

func newAuthConfigsShowCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "show ID",
		Short:             "Show an auth config, without its secrets",
		Example:           "  pdppctl auth-configs show ac_4h7q2wnx --jq .redirect_uri",
		ValidArgsFunction: f.CompleteArgs(cmdutil.AuthConfigIDs),
		RunE: f.WithClient(cmdutil.Call(f, (*client.Client).AuthConfig, func(w *ui.Writer, config api.AuthConfig) {
			printAuthConfig(w, config)
			w.Field("active_connections", activeShare(config))
			w.Field("created_at", ui.Time(config.CreatedAt))
			w.Field("removal_job_id", config.RemovalJobID)
		})),
	}
}

func printAuthConfig(w *ui.Writer, config api.AuthConfig) {
	w.Field("auth_config_id", config.AuthConfigID)
	w.Field("name", config.Name)
	w.Field("connector", config.ConnectorKey)
	w.Field("kind", config.Kind)
	w.Field("project_id", config.ProjectID)
	cmdutil.PrintSettings(w, api.Connection{Settings: config.Settings, SecretNames: config.SecretNames})
	w.Field("redirect_uri", config.RedirectURI)
}

func newAuthConfigsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	opts := scopeDelete{removes: "the auth config, so that nobody signs in with it again", send: (*client.Client).DeleteAuthConfig}
	cmd := &cobra.Command{
		Use:               "delete ID",
		Short:             "Delete an auth config, keeping its records",
		Long:              "Delete an auth config." + scopeDeleteHelp,
		Example:           "  pdppctl auth-configs delete ac_5tq8h2wn --revoke-on-delete",
		ValidArgsFunction: f.CompleteArgs(cmdutil.AuthConfigIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(opts.run(cmd, f, api.ScopeRef{AuthConfigID: args[0]}))
		},
	}
	opts.AddFlags(cmd)
	return cmd
}
