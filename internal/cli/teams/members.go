package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newMembersListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List members and their roles",
		Example: "  pdppctl members list",
		RunE: cmdutil.ListAll(f, (*client.Client).Members, cmdutil.Listing[api.Member]{
			Columns: []ui.Column{{Header: "ID"}, {Header: "EMAIL", Flex: true}, {Header: "ROLE"}, {Header: "ADDED", Optional: true}},
			Row: func(_ *ui.Writer, member api.Member) []any {
				return []any{member.MemberID, member.Email, member.Role, ui.Ago(member.CreatedAt)}
			},
			Empty: `No members: only the daemon's own user signs in. Add one with "pdppctl members add EMAIL".`,
		}),
	}
}

func memberEmails(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Members(ctx, api.Page{})
	return cmdutil.Suggestions(list.Data, func(member api.Member) (string, string) { return member.Email, member.Role })
}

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
