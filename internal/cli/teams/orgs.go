package teams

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

func newOrgsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "create NAME",
		Short: "Make an org",
		Long: `Make an org, with a default project. Its connections, members and tokens see
nothing of another org's. Act in it with --org-id NAME, or PDPP_ORG=NAME.

Only the user that the daemon runs as can make one.`,
		Example:           "  pdppctl orgs create family",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			org, err := c.CreateOrg(ctx, api.NewOrg{Name: args[0]})
			if err != nil {
				return err
			}
			return f.Print(org, func(w *ui.Writer) {
				w.Field("outcome", w.Good("created"))
				w.Field("org_id", org.OrgID)
				w.Field("name", org.Name)
				w.Next("export PDPP_ORG=%s", ui.Quote(org.Name))
			})
		}),
	}
}

func newOrgsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the orgs that you can act in",
		Example: "  pdppctl orgs list",
		RunE: cmdutil.ListAll(f, (*client.Client).Orgs, cmdutil.Listing[api.Org]{
			Columns: []ui.Column{{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "ROLE"}, {Header: "CURRENT"}, {Header: "CREATED", Optional: true}},
			Row: func(w *ui.Writer, org api.Org) []any {
				var current any = ui.None
				if org.Current {
					current = w.Good("yes")
				}
				return []any{org.OrgID, org.Name, cmp.Or(org.Role, ui.None), current, ui.Ago(org.CreatedAt)}
			},
			Empty: "No orgs.",
		}),
	}
}

func findOrg(ctx context.Context, c *client.Client, match func(api.Org) bool) (api.Org, error) {
	list, err := c.Orgs(ctx, api.Page{})
	if err != nil {
		return api.Org{}, err
	}
	if i := slices.IndexFunc(list.Data, match); i >= 0 {
		return list.Data[i], nil
	}
	return api.Org{}, api.Errorf(api.CodeNotFound, "You are in no org with that id or name.").Next("pdppctl orgs list")
}
