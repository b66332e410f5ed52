package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

func newMembersRemoveCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "remove EMAIL",
		Short: "Remove a member, ending their sessions and tokens",
		Long: `Remove a member from this org. Their sessions end at once, and so do the tokens
and grants that they issued. The connections and devices that they added belong
to the org, and go on collecting; "pdppctl jobs revoke" stops those.`,
		Example:           "  pdppctl members remove ops@example.com",
		Args:              cmdutil.Positional("EMAIL"),
		ValidArgsFunction: f.CompleteArgs(memberEmails),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runMembersRemove(cmd.Context(), f, args[0]))
		},
	}
}

func runMembersRemove(ctx context.Context, f *cmdutil.Factory, ref string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	member, err := c.RemoveMember(ctx, ref)
	if err != nil {
		return err
	}
	return f.Print(member, func(w *ui.Writer) {
		printMember(w, "removed", member)
		w.Sayf("Their sessions, tokens and grants have ended. Connections and devices that they added still collect.")
	})
}
