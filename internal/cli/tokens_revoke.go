package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensRevokeCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "revoke ID",
		Short:             "End a token at once",
		Example:           "  pdppctl tokens revoke tok_3n8w5hc2",
		Args:              positional("ID"),
		ValidArgsFunction: f.completeArgs(activeTokenIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return asOutcome(runTokensRevoke(cmd.Context(), f, args[0]))
		},
	}
}

func runTokensRevoke(ctx context.Context, f *Factory, id string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	token, err := c.RevokeToken(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(token, func(w *ui.Writer) {
		w.Field("outcome", w.Good("revoked"))
		w.Field("token_id", token.TokenID)
		w.Field("name", token.Name)
	})
}

func activeTokenIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Tokens(ctx, api.Page{Limit: maxPageSize})
	active := slices.DeleteFunc(list.Data, func(token api.Token) bool { return token.Status != "active" })
	return suggestions(active, func(token api.Token) (string, string) { return token.TokenID, token.Name })
}
