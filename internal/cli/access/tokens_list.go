package access

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newTokensListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List tokens, without their secrets",
		Example: "  pdppctl tokens list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runTokensList(cmd.Context(), f) },
	}
}

func runTokensList(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return cmdutil.Listing[api.Token]{
		Pages: cmdutil.Everything,
		Fetch: func(page api.Page) (api.List[api.Token], error) { return c.Tokens(ctx, page) },
		Columns: []ui.Column{
			{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "STATUS"}, {Header: "PROJECT"},
			{Header: "EXPIRES", Optional: true}, {Header: "CREATED", Optional: true},
		},
		Row: func(w *ui.Writer, token api.Token) []any {
			expires := "never"
			if token.ExpiresAt != nil {
				expires = ui.Ago(*token.ExpiresAt)
			}
			return []any{token.TokenID, token.Name, w.Status(token.Status), cmp.Or(token.ProjectID, "all"), expires, ui.Ago(token.CreatedAt)}
		},
		Empty: `No tokens. Make one with "pdppctl tokens create NAME".`,
	}.Print(f)
}
