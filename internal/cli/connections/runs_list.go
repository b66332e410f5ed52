package connections

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRunsListCmd(f *cmdutil.Factory) *cobra.Command {
	var filter api.RunFilter
	var pages cmdutil.PageFlags
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List runs, newest first",
		Example: `  pdppctl runs list
  pdppctl runs list --connection cin_7k2m9xq4 --status failed`,
		RunE: f.WithConnectionFilter(&filter.ConnectionID, func(ctx context.Context, c *client.Client, _ []string) error {
			return cmdutil.Listing[api.Run]{
				Pages: pages,
				Fetch: func(page api.Page) (api.List[api.Run], error) {
					return c.Runs(ctx, api.RunFilter{ConnectionID: filter.ConnectionID, Status: filter.Status, Page: page})
				},
				Columns: []ui.Column{
					{Header: "RUN"}, {Header: "CONNECTION"}, {Header: "STATUS"}, {Header: "RECORDS", Right: true},
					{Header: "STARTED", Optional: true}, {Header: "TOOK", Right: true, Optional: true}, {Header: "CONNECTOR", Flex: true, Optional: true},
				},
				Row: func(w *ui.Writer, run api.Run) []any {
					return []any{run.RunID, run.ConnectionID, w.Status(run.Status), ui.Number(run.RecordsEmitted), ui.Ago(run.StartedAt), runDuration(run), run.ConnectorKey}
				},
				Empty: "No runs.",
			}.Print(f)
		}),
	}
	pages.AddFlags(cmd, 25)
	f.AddCompletedFlag(cmd, &filter.ConnectionID, "connection", "Only those of the connection `ID`", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmdutil.AddChoiceFlag(cmd, &filter.Status, "status", "Only those with this `STATUS`", api.RunActive, api.RunSucceeded, api.RunFailed, api.RunCancelled)
	return cmd
}

func runDuration(run api.Run) string {
	if run.CompletedAt == nil {
		return ui.Duration(time.Since(run.StartedAt))
	}
	return ui.Duration(run.CompletedAt.Sub(run.StartedAt))
}
