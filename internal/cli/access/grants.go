package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newGrantsShowCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "show ID",
		Short:             "Show what a grant covers",
		Example:           "  pdppctl grants show grt_5d8w2hq7",
		ValidArgsFunction: f.CompleteArgs(grantIDs("")),
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			if f.WantsJSON() {
				grant, err := c.Grant(ctx, id)
				if err != nil {
					return err
				}
				return f.PrintJSON(grant, false)
			}
			summary, err := c.GrantSummary(ctx, id)
			if err != nil {
				return err
			}
			return f.Print(summary, func(w *ui.Writer) {
				w.Field("grant_id", summary.Grant.GrantID)
				w.Field("client", summary.Grant.Client.Display.Name)
				if summary.Grant.ClientUnverified {
					w.Field("name_is", "the app's own, unverified")
				}
				w.Field("status", w.Status(summary.Grant.Status))
				w.Field("issued_at", ui.Time(summary.Grant.IssuedAt))
				w.Field("last_used_at", cmdutil.OptionalTime(summary.Grant.LastUsedAt))
				w.Field("issuer", summary.Grant.Issuer.String())
				w.Printf("\n")
				printGrantTerms(w, summary)
			})
		}),
	}
}

func newGrantsRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke ID",
		Short: "End a grant at once",
		Long: `End a grant: its token reads nothing more, and its subscriptions stop. What the
client has already read stays with the client.`,
		Example:           "  pdppctl grants revoke grt_5d8w2hq7",
		ValidArgsFunction: f.CompleteArgs(grantIDs(api.GrantActive)),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).RevokeGrant, func(w *ui.Writer, grant api.Grant) {
			w.Field("outcome", w.Good("revoked"))
			w.Field("grant_id", grant.GrantID)
			w.Field("client", grant.Client.Display.Name)
		}))),
	}
}
