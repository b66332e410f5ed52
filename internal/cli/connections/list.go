package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsListCmd(f *cmdutil.Factory) *cobra.Command {
	var filter api.ConnectionFilter
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List connections, revoked ones included",
		Example: `  pdppctl connections list
  pdppctl connections list --status revoked --jq '.data[].connection_id'`,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			empty := "No connections match."
			if filter == (api.ConnectionFilter{}) {
				empty = `No connections yet. Bring in a file with "pdppctl import PATH", or an account with "pdppctl connections add".`
			}
			filter.Brief = !f.WantsJSON()
			return cmdutil.Listing[api.Connection]{
				Pages: cmdutil.Everything,
				Fetch: func(page api.Page) (api.List[api.Connection], error) {
					filter.Cursor = page.Cursor
					return c.Connections(ctx, filter)
				},
				Columns: []ui.Column{
					{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "CONNECTOR", Flex: true}, {Header: "STATUS"},
					{Header: "RECORDS", Right: true}, {Header: "LAST RUN", Optional: true},
				},
				Row: func(w *ui.Writer, conn api.Connection) []any {
					return []any{conn.ConnectionID, conn.DisplayName, conn.ConnectorKey, w.Status(conn.Status), ui.Number(conn.RecordCount), lastRun(w, conn)}
				},
				Empty: empty,
			}.Print(f)
		}),
	}
	f.AddCompletedFlag(cmd, &filter.ConnectorID, "connector", "Only those of the connector `KEY`", cmdutil.ConnectorKeys)
	cmd.Flags().StringVar(&filter.Project, "project", "", "Only those in this `PROJECT`, by id or name")
	cmdutil.AddChoiceFlag(cmd, &filter.Status, "status", "Only those with this `STATUS`", api.StatusActive, api.StatusRevoked)
	return cmd
}

func lastRun(w *ui.Writer, conn api.Connection) any {
	switch run := conn.LastRun; {
	case conn.ActiveRunID != "":
		return w.Good("running")
	case run == nil:
		return ui.None
	case run.Status == api.RunSucceeded:
		return ui.Ago(run.StartedAt)
	default:
		return w.Status(run.Status)
	}
}
