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
		Aliases: []string{"ls"},
		Short:   "List members and their roles",
		Example: "  pdppctl members list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runMembersList(cmd.Context(), f) },
	}
}

func runMembersList(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return cmdutil.Listing[api.Member]{
		Pages:   cmdutil.Everything,
		Fetch:   func(page api.Page) (api.List[api.Member], error) { return c.Members(ctx, page) },
		Columns: []ui.Column{{Header: "ID"}, {Header: "EMAIL", Flex: true}, {Header: "ROLE"}, {Header: "ADDED", Optional: true}},
		Row: func(_ *ui.Writer, member api.Member) []any {
			return []any{member.MemberID, member.Email, member.Role, ui.Ago(member.CreatedAt)}
		},
		Empty: `No members: only the daemon's own user signs in. Add one with "pdppctl members add EMAIL".`,
	}.Print(f)
}

func memberEmails(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Members(ctx, api.Page{})
	return cmdutil.Suggestions(list.Data, func(member api.Member) (string, string) { return member.Email, member.Role })
}
