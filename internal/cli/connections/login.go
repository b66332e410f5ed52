package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type loginOptions struct {
	target    string
	request   api.NewSignIn
	noWait    bool
	noBrowser bool
}

func newConnectionsLoginCmd(f *cmdutil.Factory) *cobra.Command {
	var opts loginOptions
	cmd := &cobra.Command{
		Use:   "login [ID]",
		Short: "Sign an OAuth connection in again, keeping the records",
		Long: `Replace a connection's OAuth token by signing in again, as the same account.
The old token stays in use until the provider has answered. For a password or a
personal token, use "pdppctl connections set".`,
		Example: `  pdppctl connections login cin_7k2m9xq4
  pdppctl connections login github --auth-config ac_4h7q2wnx`,
		Args:              cmdutil.Positional("[ID]"),
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			return cmdutil.AsOutcome(runConnectionsLogin(cmd.Context(), f, opts))
		},
	}
	cmd.Flags().StringVar(&opts.request.AuthConfigID, "auth-config", "", "Change to the auth config `ID`")
	cmd.Flags().BoolVar(&opts.noWait, "no-wait", false, "Print the intent, with its URL, and return")
	cmd.Flags().BoolVar(&opts.noBrowser, "no-browser", false, "Print the URL without opening it")
	f.CompleteFlag(cmd, "auth-config", cmdutil.AuthConfigIDs)
	return cmd
}

func runConnectionsLogin(ctx context.Context, f *cmdutil.Factory, opts loginOptions) error {
	c, id, err := f.Connection(ctx, opts.target, api.StatusActive)
	if err != nil {
		return err
	}
	intent, err := c.SignIn(ctx, id, opts.request)
	if err != nil {
		return err
	}
	if opts.noWait {
		return printPendingSignIn(f, intent)
	}
	if _, err := awaitSignIn(ctx, f, c, intent, opts.noBrowser); err != nil {
		return err
	}
	conn, err := c.Connection(context.WithoutCancel(ctx), id)
	if err != nil {
		return err
	}
	return f.Print(conn, func(w *ui.Writer) {
		w.Field("outcome", w.Good("signed_in"))
		w.Field("connection_id", id)
		w.Next("pdppctl connections run %s", id)
	})
}
