package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsLoginCmd(f *cmdutil.Factory) *cobra.Command {
	var request api.NewSignIn
	var noWait bool
	var noBrowser bool
	cmd := &cobra.Command{
		Use:   "login [ID]",
		Short: "Sign an OAuth connection in again, keeping the records",
		Long: `Replace a connection's OAuth token by signing in again, as the same account.
The old token stays in use until the provider has answered. For a password or a
personal token, use "pdppctl connections set".`,
		Example: `  pdppctl connections login cin_7k2m9xq4
  pdppctl connections login github --auth-config ac_4h7q2wnx`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE: cmdutil.Outcome(f.WithConnection(api.StatusActive, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			intent, err := c.SignIn(ctx, id, request)
			if err != nil {
				return err
			}
			if noWait {
				return printPendingSignIn(f, intent)
			}
			if _, err := awaitSignIn(ctx, f, c, intent, noBrowser); err != nil {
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
		})),
	}
	f.AddCompletedFlag(cmd, &request.AuthConfigID, "auth-config", "Change to the auth config `ID`", cmdutil.AuthConfigIDs)
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "Print the intent, with its URL, and return")
	cmd.Flags().BoolVar(&noBrowser, "no-browser", false, "Print the URL without opening it")
	return cmd
}
