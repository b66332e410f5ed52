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
		Args:              cmdutil.Positional("ID"),
		ValidArgsFunction: f.CompleteArgs(activeTokenIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runTokensRevoke(cmd.Context(), f, args[0]))
		},
	}
}

func runTokensRevoke(ctx context.Context, f *cmdutil.Factory, id string) error {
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
	list, _ := c.Tokens(ctx, api.Page{Limit: cmdutil.MaxPageSize})
	active := slices.DeleteFunc(list.Data, func(token api.Token) bool { return token.Status != "active" })
	return cmdutil.Suggestions(active, func(token api.Token) (string, string) { return token.TokenID, token.Name })
}
