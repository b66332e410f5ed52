package teams

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newMembersRemoveCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "remove EMAIL",
		Short: "Remove a member, ending their sessions and tokens",
		Long: `Remove a member from this org. Their sessions end at once, and so do the tokens
and grants that they issued. The connections and devices that they added belong
to the org, and go on collecting; "pdppctl jobs revoke" stops those.`,
		Example:           "  pdppctl members remove ops@example.com",
		ValidArgsFunction: f.CompleteArgs(memberEmails),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).RemoveMember, func(w *ui.Writer, member api.Member) {
			printMember(w, "removed", member)
			w.Sayf("Their sessions, tokens and grants have ended. Connections and devices that they added still collect.")
		}))),
	}
}
