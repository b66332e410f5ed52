package access

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// subscriptionCmd returns a command that acts on the subscription in its one argument.
func subscriptionCmd(f *cmdutil.Factory, name, short string, work cmdutil.Work) *cobra.Command {
	return &cobra.Command{
		Use:               name + " ID",
		Short:             short,
		Example:           "  pdppctl subscriptions " + name + " sub_4r9c6tw2",
		ValidArgsFunction: f.CompleteArgs(subscriptionIDs),
		RunE:              f.WithClient(work),
	}
}

func newSubscriptionsShowCmd(f *cmdutil.Factory) *cobra.Command {
	return subscriptionCmd(f, "show", "Show a subscription and how its last delivery went", cmdutil.Call(f, (*client.Client).Subscription, printSubscription))
}

func printSubscription(w *ui.Writer, sub api.Subscription) {
	w.Field("subscription_id", sub.SubscriptionID)
	w.Field("callback_url", sub.CallbackURL)
	w.Field("status", styledSubscriptionStatus(w, sub.Status))
	if sub.DisabledReason != nil {
		w.Field("disabled_reason", *sub.DisabledReason)
	}
	w.Field("holder", subscriptionHolder(sub))
	if sub.Issuer != nil {
		w.Field("issuer", sub.Issuer.String())
	}
	w.Field("project_id", sub.ProjectID)
	w.Field("streams", strings.Join(sub.Scope.Filters.Streams, ", "))
	w.Field("created_at", ui.Time(sub.CreatedAt))
	w.Field("queued_count", sub.QueuedCount)
	last := sub.LastAttempt
	if last != nil {
		outcome := last.Outcome
		if last.HTTPStatus != 0 {
			outcome += fmt.Sprintf(" (HTTP %d)", last.HTTPStatus)
		}
		w.Field("last_event", string(last.EventType)+" ("+last.EventID+")")
		w.Field("last_attempt", outcome+", "+ui.Ago(last.AttemptedAt))
	}
	w.Field("next_attempt_at", cmdutil.UpcomingTime(sub.NextAttemptAt))
	if last != nil && last.Outcome != "delivered" && sub.Status != api.SubscriptionRevoked {
		w.Sayf("Once the callback is mended, enabling the subscription tries again at once.")
		w.Next("pdppctl subscriptions enable %s", sub.SubscriptionID)
	}
}

func styledSubscriptionStatus(w *ui.Writer, status api.SubscriptionStatus) ui.Styled {
	switch status {
	case api.SubscriptionActive:
		return w.Good(status)
	case api.SubscriptionFailed:
		return w.Bad(status)
	}
	return w.Warn(status)
}
