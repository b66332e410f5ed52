package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newAuthConfigsSetCmd(f *Factory) *cobra.Command {
	var values valueFlags
	cmd := &cobra.Command{
		Use:   "set ID",
		Short: "Replace an OAuth client's secret or settings",
		Long: `Replace values of an OAuth client. The connections that signed in with it use
them from then on. --set NAME= removes a setting. Another client_id or token_url
is another client: create an auth config for it.`,
		Example: `  pdppctl auth-configs set ac_4h7q2wnx --secret client_secret=env:NEW_SECRET
  pdppctl auth-configs set ac_4h7q2wnx --set revoke_ends=token`,
		Args:              positional("ID"),
		ValidArgsFunction: f.completeArgs(authConfigIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return asOutcome(runAuthConfigsSet(cmd.Context(), f, args[0], &values))
		},
	}
	values.addFlags(cmd)
	cmd.MarkFlagsOneRequired("set", "secret")
	return cmd
}

func runAuthConfigsSet(ctx context.Context, f *Factory, id string, values *valueFlags) error {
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
