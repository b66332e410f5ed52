package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newGrantsRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke ID",
		Short: "End a grant at once",
		Long: `End a grant: its token reads nothing more, and its subscriptions stop. What the
client has already read stays with the client.`,
		Example:           "  pdppctl grants revoke grt_5d8w2hq7",
		Args:              cmdutil.Positional("ID"),
		ValidArgsFunction: f.CompleteArgs(grantIDs(api.GrantActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runGrantsRevoke(cmd.Context(), f, args[0]))
		},
	}
}

func runGrantsRevoke(ctx context.Context, f *cmdutil.Factory, id string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	grant, err := c.RevokeGrant(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(grant, func(w *ui.Writer) {
		w.Field("outcome", w.Good("revoked"))
		w.Field("grant_id", grant.GrantID)
		w.Field("client", grant.Client.Display.Name)
	})
}
