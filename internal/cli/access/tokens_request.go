package access

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensRequestCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "request NAME",
		Short: "Ask the owner for a token, as an agent does",
		Long: `Register as an agent called NAME, show the code that the owner must approve,
and wait up to five minutes for the token. It needs no credential, so it works
from anywhere that PDPP_URL reaches. A denial exits 4.`,
		Example:           "  pdppctl tokens request cleanup --jq .access_token > cleanup.token",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			agent, err := c.RegisterClient(ctx, args[0])
			if err != nil {
				return fromOAuth(err)
			}
			flow, err := c.RequestToken(ctx, agent.ClientID)
			if err != nil {
				return fromOAuth(err)
			}
			f.IO.Err.Printf("Ask the owner to run: %s\nor to open: %s\n", f.IO.Err.Command("pdppctl tokens approve "+flow.UserCode), flow.VerificationURIComplete)
			progress := f.IO.Progress("Waiting for the owner")
			token, err := c.AwaitToken(ctx, agent.ClientID, flow)
			progress.Stop()
			if err != nil {
				return fromOAuth(err)
			}
			return f.Print(token, func(w *ui.Writer) {
				w.Field("token_id", token.TokenID)
				w.Field("project_id", token.ProjectID)
				w.Field("expires_at", ui.Time(time.Now().Add(time.Duration(token.ExpiresInSeconds)*time.Second)))
				w.Field("token", w.Bold(token.AccessToken))
				f.IO.Err.Sayf("Save the token now; it is not shown again.")
			})
		}),
	}
}

// fromOAuth gives a refusal of the OAuth endpoints one of the codes that have an exit code.
func fromOAuth(err error) error {
	switch api.CodeOf(err) {
	case api.OAuthInvalidMetadata:
		return cmdutil.Usagef("%v", err)
	case api.OAuthDenied, api.OAuthUnsupportedTokenType:
		return api.Errorf(api.CodePermission, "%v", err)
	case api.OAuthExpired, api.OAuthInvalidGrant, api.OAuthInvalidClient:
		return api.Errorf(api.CodeAuthentication, "%v", err)
	}
	return err
}
