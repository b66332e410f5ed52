package teams

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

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
