package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newSubscriptionsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List subscriptions, without their secrets",
		Long:    "List subscriptions. A token sees its own, and an owner or admin the org's.",
		Example: "  pdppctl subscriptions list",
		RunE: cmdutil.ListAll(f, (*client.Client).Subscriptions, cmdutil.Listing[api.Subscription]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "CALLBACK", Flex: true}, {Header: "STATUS"}, {Header: "QUEUED", Right: true}, {Header: "HOLDER", Optional: true},
				issuerColumn,
			},
			Row: func(w *ui.Writer, sub api.Subscription) []any {
				return []any{sub.SubscriptionID, sub.CallbackURL, styledSubscriptionStatus(w, sub.Status), ui.Number(sub.QueuedCount), subscriptionHolder(sub), issuerCell(sub.Issuer)}
			},
			Empty: `No subscriptions. Make one with "pdppctl subscriptions create URL".`,
		}),
	}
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
	list, _ := c.Subscriptions(ctx, api.Page{Limit: cmdutil.MaxPageSize})
	return cmdutil.Suggestions(list.Data, func(sub api.Subscription) (string, string) { return sub.SubscriptionID, sub.CallbackURL })
}
