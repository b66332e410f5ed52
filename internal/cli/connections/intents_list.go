package connections

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newIntentsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the intents since the daemon started",
		Example: "  pdppctl intents list",
		RunE: cmdutil.ListAll(f, (*client.Client).Intents, cmdutil.Listing[api.Intent]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "CONNECTOR", Flex: true}, {Header: "STATUS"}, {Header: "STEP"},
				{Header: "CONNECTION", Optional: true}, {Header: "CREATED", Optional: true},
			},
			Row: func(w *ui.Writer, intent api.Intent) []any {
				return []any{
					intent.IntentID, cmp.Or(intent.ConnectorKey, ui.None), w.Status(intent.Status), intent.NextStep.Kind,
					cmp.Or(intent.ConnectionID, ui.None), ui.Ago(intent.CreatedAt),
				}
			},
			Empty: `No intents. Make one with "pdppctl intents create CONNECTOR".`,
		}),
	}
}

func pendingIntentIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Intents(ctx, api.Page{})
	pending := slices.DeleteFunc(list.Data, func(intent api.Intent) bool { return intent.Status != api.IntentPending })
	return cmdutil.Suggestions(pending, func(intent api.Intent) (string, string) { return intent.IntentID, intent.ConnectorKey })
}
