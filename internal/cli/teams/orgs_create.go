package teams

import (
	"context"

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
