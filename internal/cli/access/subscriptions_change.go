package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newSubscriptionsEnableCmd(f *cmdutil.Factory) *cobra.Command {
	return changeSubscriptionCmd(f, "enable", "Start sending again, and retry now what failed", "enabled", api.SubscriptionChange{Enabled: new(true)})
}

func newSubscriptionsDisableCmd(f *cmdutil.Factory) *cobra.Command {
	return changeSubscriptionCmd(f, "disable", "Stop sending; events wait until it is enabled", "disabled", api.SubscriptionChange{Enabled: new(false)})
}

func newSubscriptionsRotateCmd(f *cmdutil.Factory) *cobra.Command {
	return changeSubscriptionCmd(f, "rotate-secret", "Replace the signing secret, at once", "rotated", api.SubscriptionChange{RotateSecret: true})
}

func changeSubscriptionCmd(f *cmdutil.Factory, name, short, outcome string, change api.SubscriptionChange) *cobra.Command {
	return subscriptionCmd(f, name, short, func(ctx context.Context, c *client.Client, args []string) error {
		changed, err := c.UpdateSubscription(ctx, args[0], change)
		if err != nil {
			return cmdutil.AsOutcome(err)
		}
		return f.Print(changed, func(w *ui.Writer) {
			w.Field("outcome", w.Good(outcome))
			w.Field("subscription_id", args[0])
			w.Field("status", styledSubscriptionStatus(w, changed.Subscription.Status))
			if changed.Secret != "" {
				printSigningSecret(f, changed.Secret)
			}
		})
	})
}

func newSubscriptionsTestCmd(f *cmdutil.Factory) *cobra.Command {
	return subscriptionCmd(f, "test", "Send a test event", func(ctx context.Context, c *client.Client, args []string) error {
		queued, err := c.SendTestEvent(ctx, args[0])
		if err != nil {
			return cmdutil.AsOutcome(err)
		}
		return f.Print(queued, func(w *ui.Writer) {
			w.Field("outcome", w.Good("queued"))
			w.Field("event_id", queued.EventID)
			w.Next("pdppctl subscriptions show %s", args[0])
		})
	})
}

func newSubscriptionsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	return subscriptionCmd(f, "delete", "Remove a subscription and the events that wait for it", func(ctx context.Context, c *client.Client, args []string) error {
		if err := c.DeleteSubscription(ctx, args[0]); err != nil {
			return cmdutil.AsOutcome(err)
		}
		result := struct {
			SubscriptionID string `json:"subscription_id"`
			Deleted        bool   `json:"deleted"`
		}{args[0], true}
		return f.Print(result, func(w *ui.Writer) {
			w.Field("outcome", w.Good("deleted"))
			w.Field("subscription_id", args[0])
		})
	})
}
