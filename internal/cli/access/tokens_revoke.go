package access

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "revoke ID",
		Short:             "End a token at once",
		Example:           "  pdppctl tokens revoke tok_3n8w5hc2",
		ValidArgsFunction: f.CompleteArgs(activeTokenIDs),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).RevokeToken, func(w *ui.Writer, token api.Token) {
			w.Field("outcome", w.Good("revoked"))
			w.Field("token_id", token.TokenID)
			w.Field("name", token.Name)
		}))),
	}
}

func activeTokenIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Tokens(ctx, api.Page{Limit: cmdutil.MaxPageSize})
	active := slices.DeleteFunc(list.Data, func(token api.Token) bool { return token.Status != "active" })
	return cmdutil.Suggestions(active, func(token api.Token) (string, string) { return token.TokenID, token.Name })
}
