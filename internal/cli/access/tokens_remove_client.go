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

func newTokensRemoveClientCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "remove-client CLIENT",
		Short: "End all of an agent's tokens, and its registration",
		Long: `End every token that an agent holds, and an approval that it has not collected
yet. CLIENT is its client_id, which "tokens list --json" shows.`,
		Example:           "  pdppctl tokens remove-client cli_6r4t8wq3",
		ValidArgsFunction: f.CompleteArgs(activeClientIDs),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			if err := c.RemoveClient(ctx, id); err != nil {
				return err
			}
			result := struct {
				ClientID string `json:"client_id"`
				Removed  bool   `json:"removed"`
			}{id, true}
			return f.Print(result, func(w *ui.Writer) {
				w.Field("outcome", w.Good("removed"))
				w.Field("client_id", id)
			})
		})),
	}
}

func activeClientIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Tokens(ctx, api.Page{Limit: cmdutil.MaxPageSize})
	active := slices.DeleteFunc(list.Data, func(token api.Token) bool { return token.Status != "active" })
	return cmdutil.Suggestions(active, func(token api.Token) (string, string) { return token.ClientID, token.Name })
}
