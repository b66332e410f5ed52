package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newSubscriptionsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	var request api.NewSubscription
	cmd := &cobra.Command{
		Use:   "create URL",
		Short: "Send signed events to a URL",
		Long: `Send an event to a URL when records change, or a connection is revoked or
deleted. Events carry ids and counts, never the records themselves.

The URL is https on a public address, or http or https on loopback. It must
answer the first event, pdpp.subscription.verify, with {"challenge": ...} taken
from that event's data. The secret that signs the events is shown once.`,
		Example: `  pdppctl subscriptions create http://127.0.0.1:8080/pdpp
  pdppctl subscriptions create https://example.com/hook --stream messages`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			request.CallbackURL = args[0]
			sub, err := c.CreateSubscription(ctx, request)
			if err != nil {
				return err
			}
			return f.Print(sub, func(w *ui.Writer) {
				w.Field("outcome", w.Good("created"))
				w.Field("subscription_id", sub.SubscriptionID)
				w.Field("callback_url", sub.CallbackURL)
				w.Field("status", styledSubscriptionStatus(w, sub.Status))
				printSigningSecret(f, sub.Secret)
				w.Next("pdppctl subscriptions show %s", sub.SubscriptionID)
			})
		}),
	}
	cmd.Flags().StringSliceVar(&request.Filters.Streams, "stream", nil, "Report changes only to this `STREAM` (repeatable)")
	return cmd
}

func printSigningSecret(f *cmdutil.Factory, secret string) {
	f.IO.Out.Field("secret", f.IO.Out.Bold(secret))
	f.IO.Err.Sayf("Save the secret now; it is not shown again.")
}
