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
	var wholeApp bool
	revoke := func(c *client.Client, ctx context.Context, id string) (api.Grant, error) {
		if wholeApp {
			return c.RevokeApp(ctx, id)
		}
		return c.RevokeGrant(ctx, id)
	}
	cmd := &cobra.Command{
		Use:   "revoke ID",
		Short: "End a grant at once",
		Long: `End a grant: nothing more is read under it, and its subscriptions stop. What the
client has already read stays with the client. An app that you approved for
several connections has a grant for each, and --app ends them all.`,
		Example: `  pdppctl grants revoke grt_5d8w2hq7
  pdppctl grants revoke grt_5d8w2hq7 --app`,
		ValidArgsFunction: f.CompleteArgs(grantIDs(api.GrantActive)),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, revoke, func(w *ui.Writer, grant api.Grant) {
			w.Field("outcome", w.Good("revoked"))
			w.Field("grant_id", grant.GrantID)
			w.Field("client", grant.Client.Display.Name)
			if grant.AppGrantsLeft > 0 {
				w.Sayf("%s", w.Warn("The app can still read under "+ui.Count(grant.AppGrantsLeft, "other grant")+"."))
				w.Next("pdppctl grants revoke %s --app", grant.GrantID)
			}
		}))),
	}
	cmd.Flags().BoolVar(&wholeApp, "app", false, "Also end every other grant of the same app")
	return cmd
}
