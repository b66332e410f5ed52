package access

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newGrantsRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke ID",
		Short: "End a grant at once",
		Long: `End a grant: its token reads nothing more, and its subscriptions stop. What the
client has already read stays with the client.`,
		Example:           "  pdppctl grants revoke grt_5d8w2hq7",
		ValidArgsFunction: f.CompleteArgs(grantIDs(api.GrantActive)),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).RevokeGrant, func(w *ui.Writer, grant api.Grant) {
			w.Field("outcome", w.Good("revoked"))
			w.Field("grant_id", grant.GrantID)
			w.Field("client", grant.Client.Display.Name)
		}))),
	}
}
