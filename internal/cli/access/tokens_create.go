package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensCreateCmd(f *cmdutil.Factory) *cobra.Command {
	var (
		request api.NewToken
		expires cmdutil.DurationFlag
	)
	cmd := &cobra.Command{
		Use:   "create NAME",
		Short: "Make a token for a script or an agent",
		Long: `Make an owner token. Whoever holds it can read, revoke and delete your
connections, so it is shown once and only its hash is kept. Give it to pdppctl
in PDPP_TOKEN or --token-file, or to the API as a bearer.

A token cannot make another: this command needs your own session.`,
		Example: `  pdppctl tokens create cleanup --expires 30d
  pdppctl tokens create reports --project work --jq .token > reports.token`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			request.Name, request.ExpiresInSeconds = args[0], expires.Seconds()
			token, err := c.CreateToken(ctx, request)
			if err != nil {
				return err
			}
			return f.Print(token, func(w *ui.Writer) {
				w.Field("outcome", w.Good("created"))
				w.Field("token_id", token.TokenID)
				w.Field("name", token.Name)
				w.Field("project_id", token.ProjectID)
				w.Field("expires_at", cmdutil.OptionalTime(token.ExpiresAt))
				w.Field("token", w.Bold(token.Token))
				f.IO.Err.Sayf("Save the token now; it is not shown again.")
			})
		}),
	}
	cmd.Flags().StringVar(&request.Project, "project", "", "Limit it to this `PROJECT`, by id or name")
	cmd.Flags().Var(&expires, "expires", "End it after `DURATION`, such as 12h or 30d")
	return cmd
}
