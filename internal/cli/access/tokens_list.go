package access

import (
	"cmp"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List tokens, without their secrets",
		Example: "  pdppctl tokens list",
		RunE: cmdutil.ListAll(f, (*client.Client).Tokens, cmdutil.Listing[api.Token]{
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
		}),
	}
}
