package access

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// issuerColumn ends every list of credentials.
var issuerColumn = ui.Column{Header: "ISSUER", Flex: true, Least: 12}

var lastUseColumn = ui.Column{Header: "LAST USE", Optional: true}

func lastUseCell(at *time.Time) string {
	if at == nil {
		return ui.None
	}
	return ui.Ago(*at)
}

// issuerCell names the person only. The token between is in show and in --json.
func issuerCell(issuer *api.Issuer) string {
	if issuer == nil {
		return ui.None
	}
	name := (&api.Issuer{Kind: issuer.Kind, MemberID: issuer.MemberID, Email: issuer.Email}).String()
	if issuer.Removed {
		return "(removed) " + name
	}
	return name
}

func newTokensListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List tokens, without their secrets",
		Example: "  pdppctl tokens list",
		RunE: cmdutil.ListAll(f, (*client.Client).Tokens, cmdutil.Listing[api.Token]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "STATUS"}, {Header: "PROJECT"},
				{Header: "EXPIRES", Optional: true}, {Header: "CREATED", Optional: true}, lastUseColumn, issuerColumn,
			},
			Row: func(w *ui.Writer, token api.Token) []any {
				expires := "never"
				if token.ExpiresAt != nil {
					expires = ui.Ago(*token.ExpiresAt)
				}
				return []any{token.TokenID, token.Name, w.Status(token.Status), cmp.Or(token.ProjectID, "all"), expires, ui.Ago(token.CreatedAt), lastUseCell(token.LastUsedAt), issuerCell(token.Issuer)}
			},
			Empty: `No tokens. Make one with "pdppctl tokens create NAME".`,
		}),
	}
}

func newTokensRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	var opts api.EndAccessOptions
	cmd := &cobra.Command{
		Use:   "revoke ID",
		Short: "End a token at once",
		Long: `End a token and its subscriptions at once. The grants that it made and the
devices that it enrolled outlive it, and are listed. After a leak, end them too
with --end-access, which also works on a token that is already revoked.`,
		Example:           "  pdppctl tokens revoke tok_3n8w5hc2\n  pdppctl tokens revoke tok_3n8w5hc2 --end-access",
		ValidArgsFunction: f.CompleteArgs(activeTokenIDs),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			token, err := c.RevokeTokenWith(ctx, args[0], opts)
			if err != nil {
				return err
			}
			return f.Print(token, func(w *ui.Writer) {
				w.Field("outcome", w.Good("revoked"))
				w.Field("token_id", token.TokenID)
				w.Field("name", token.Name)
				cmdutil.PrintAccess(w, token.Access)
				if len(cmdutil.Survivors(token.Access)) > 0 {
					w.Sayf("What this token issued still works. If it was leaked, end that too.")
					w.Next("pdppctl tokens revoke %s --end-access", token.TokenID)
				}
			})
		})),
	}
	cmd.Flags().BoolVar(&opts.EndAccess, "end-access", false, "Also end the grants and devices that it issued")
	return cmd
}

func activeTokenIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Tokens(ctx, api.Page{Limit: cmdutil.MaxPageSize})
	active := slices.DeleteFunc(list.Data, func(token api.Token) bool { return token.Status != "active" })
	return cmdutil.Suggestions(active, func(token api.Token) (string, string) { return token.TokenID, token.Name })
}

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

func newTokensDenyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "deny CODE",
		Short:             "Turn away the agent that showed you a code",
		Example:           "  pdppctl tokens deny 4F9A2C",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).DenyTokenRequest, func(w *ui.Writer, request api.TokenRequest) { printDecision(w, w.Warn(request.Status), request) }))),
	}
}
