package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newSubscriptionsListCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List subscriptions, without their secrets",
		Long:    "List subscriptions. A token sees its own, and an owner or admin the org's.",
		Example: "  pdppctl subscriptions list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runSubscriptionsList(cmd.Context(), f) },
	}
}

func runSubscriptionsList(ctx context.Context, f *Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Subscription]{
		pages: everything,
		fetch: func(page api.Page) (api.List[api.Subscription], error) { return c.Subscriptions(ctx, page) },
		columns: []ui.Column{
			{Header: "ID"}, {Header: "CALLBACK", Flex: true}, {Header: "STATUS"}, {Header: "QUEUED", Right: true}, {Header: "HOLDER", Optional: true},
		},
		row: func(w *ui.Writer, sub api.Subscription) []any {
			return []any{sub.SubscriptionID, sub.CallbackURL, styledSubscriptionStatus(w, sub.Status), ui.Number(sub.QueuedCount), subscriptionHolder(sub)}
		},
		empty: `No subscriptions. Make one with "pdppctl subscriptions create URL".`,
	}.print(f)
}

func subscriptionHolder(sub api.Subscription) string {
	switch {
	case sub.GrantID != nil:
		return *sub.GrantID
	case sub.ClientID != nil:
		return *sub.ClientID
	}
	return "session"
}

func subscriptionIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Subscriptions(ctx, api.Page{Limit: maxPageSize})
	return suggestions(list.Data, func(sub api.Subscription) (string, string) { return sub.SubscriptionID, sub.CallbackURL })
}
