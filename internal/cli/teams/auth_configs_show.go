package teams

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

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
