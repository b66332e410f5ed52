package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newAuthConfigsSetCmd(f *cmdutil.Factory) *cobra.Command {
	var values cmdutil.ValueFlags
	cmd := &cobra.Command{
		Use:   "set ID",
		Short: "Replace an OAuth client's secret or settings",
		Long: `Replace values of an OAuth client. The connections that signed in with it use
them from then on. --set NAME= removes a setting. Another client_id or token_url
is another client: create an auth config for it.`,
		Example: `  pdppctl auth-configs set ac_4h7q2wnx --secret client_secret=env:NEW_SECRET
  pdppctl auth-configs set ac_4h7q2wnx --set revoke_ends=token`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.AuthConfigIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runAuthConfigsSet(cmd.Context(), f, args[0], &values))
		},
	}
	values.AddFlags(cmd)
	cmd.MarkFlagsOneRequired("set", "secret")
	return cmd
}

func runAuthConfigsSet(ctx context.Context, f *cmdutil.Factory, id string, values *cmdutil.ValueFlags) error {
	settings, secrets, err := resolveClientValues(values)
	if err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	config, err := c.ReconfigureAuthConfig(ctx, id, api.Reconfigure{Settings: settings, Secrets: secrets})
	if err != nil {
		return err
	}
	return f.Print(config, func(w *ui.Writer) {
		w.Field("outcome", w.Good("updated"))
		printAuthConfig(w, config)
	})
}
