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
