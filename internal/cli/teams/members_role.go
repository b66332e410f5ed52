package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newMembersRoleCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "role EMAIL ROLE",
		Short:             "Change a member's role",
		Long:              "Change a member's role, at once. One who falls below admin loses the owner\ntokens that they issued. The roles:\n\n" + rolesHelp,
		Example:           "  pdppctl members role ops@example.com member",
		ValidArgsFunction: f.CompleteArgs(memberEmails, func(context.Context, *client.Client, []string) []cobra.Completion { return roles }),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			member, err := c.SetMemberRole(ctx, args[0], args[1])
			if err != nil {
				return err
			}
			return f.Print(member, func(w *ui.Writer) { printMember(w, "role_changed", member) })
		})),
	}
}
