package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newMembersListCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List members and their roles",
		Example: "  pdppctl members list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runMembersList(cmd.Context(), f) },
	}
}

func runMembersList(ctx context.Context, f *Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Member]{
		pages:   everything,
		fetch:   func(page api.Page) (api.List[api.Member], error) { return c.Members(ctx, page) },
		columns: []ui.Column{{Header: "ID"}, {Header: "EMAIL", Flex: true}, {Header: "ROLE"}, {Header: "ADDED", Optional: true}},
		row: func(_ *ui.Writer, member api.Member) []any {
			return []any{member.MemberID, member.Email, member.Role, ui.Ago(member.CreatedAt)}
		},
		empty: `No members: only the daemon's own user signs in. Add one with "pdppctl members add EMAIL".`,
	}.print(f)
}

func memberEmails(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Members(ctx, api.Page{})
	return suggestions(list.Data, func(member api.Member) (string, string) { return member.Email, member.Role })
}
