package access

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newGrantsListCmd(f *cmdutil.Factory) *cobra.Command {
	var filter api.GrantFilter
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List grants, newest first",
		Example: `  pdppctl grants list
  pdppctl grants list --connection cin_7k2m9xq4 --status active`,
		RunE: f.WithConnectionFilter(&filter.ConnectionID, func(ctx context.Context, c *client.Client, _ []string) error {
			return cmdutil.Listing[api.Grant]{
				Pages: cmdutil.Everything,
				Fetch: func(page api.Page) (api.List[api.Grant], error) {
					filter.Page = page
					return c.Grants(ctx, filter)
				},
				Columns: []ui.Column{
					{Header: "ID"}, {Header: "CLIENT", Flex: true}, {Header: "STATUS"}, {Header: "CONNECTION"},
					{Header: "STREAMS", Flex: true}, {Header: "EXPIRES", Optional: true}, lastUseColumn, issuerColumn,
				},
				Row:   grantRow,
				Empty: `No grants. Make one with "pdppctl grants create".`,
			}.Print(f)
		}),
	}
	f.AddCompletedFlag(cmd, &filter.ConnectionID, "connection", "Only those on the connection `ID`, even a deleted one", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmdutil.AddChoiceFlag(cmd, &filter.Status, "status", "Only those with this `STATUS`", api.GrantActive, api.GrantExpired, api.GrantRevoked)
	return cmd
}

func grantRow(w *ui.Writer, grant api.Grant) []any {
	var streams []string
	for _, stream := range grant.Streams {
		streams = append(streams, stream.Name)
	}
	ids := grant.Streams[0].InstanceIDs
	connections := ids[0]
	if len(ids) > 1 {
		connections += fmt.Sprintf(" +%d", len(ids)-1)
	}
	expires := "never"
	if grant.Status == api.GrantRevoked {
		expires = ui.None
	} else if grant.ExpiresAt != nil {
		expires = ui.Ago(*grant.ExpiresAt)
	}
	return []any{grant.GrantID, grant.Client.Display.Name, w.Status(grant.Status), connections, strings.Join(streams, ", "), expires, lastUseCell(grant.LastUsedAt), issuerCell(grant.Issuer)}
}

func grantIDs(status api.GrantStatus) cmdutil.Suggester {
	return func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		list, _ := c.Grants(ctx, api.GrantFilter{Status: status})
		return cmdutil.Suggestions(list.Data, func(grant api.Grant) (string, string) { return grant.GrantID, grant.Client.Display.Name })
	}
}
