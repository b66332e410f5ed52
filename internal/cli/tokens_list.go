package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newTokensListCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List tokens, without their secrets",
		Example: "  pdppctl tokens list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runTokensList(cmd.Context(), f) },
	}
}

func runTokensList(ctx context.Context, f *Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Token]{
		pages: everything,
		fetch: func(page api.Page) (api.List[api.Token], error) { return c.Tokens(ctx, page) },
		columns: []ui.Column{
			{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "STATUS"}, {Header: "PROJECT"},
			{Header: "EXPIRES", Optional: true}, {Header: "CREATED", Optional: true},
		},
		row: func(w *ui.Writer, token api.Token) []any {
			expires := "never"
			if token.ExpiresAt != nil {
				expires = ui.Ago(*token.ExpiresAt)
			}
			return []any{token.TokenID, token.Name, w.Status(token.Status), cmp.Or(token.ProjectID, "all"), expires, ui.Ago(token.CreatedAt)}
		},
		empty: `No tokens. Make one with "pdppctl tokens create NAME".`,
	}.print(f)
}
