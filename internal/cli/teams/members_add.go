package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

var roles = []string{"owner", "admin", "member"}

const rolesHelp = `  member  manages connections and reads their records
  admin   also manages projects, tokens and members, and revokes whole scopes
  owner   also manages other owners, and can delete the org`

func newMembersAddCmd(f *cmdutil.Factory) *cobra.Command {
	request := api.NewMember{Role: "member"}
	var password passwordFlag
	cmd := &cobra.Command{
		Use:   "add EMAIL",
		Short: "Let a person sign in with a password",
		Long:  "Let a person sign in to this org, with \"pdppctl login\" or in the console. No\nmail is sent: give them the password yourself. The roles:\n\n" + rolesHelp,
		Example: `  pdppctl members add ops@example.com --role admin
  pdppctl members add audit@example.com --password file:first-password.txt`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			request.Email = args[0]
			var err error
			if request.Password, err = password.Choose(ctx, f.IO, request.Email); err != nil {
				return err
			}
			member, err := c.AddMember(ctx, request)
			if err != nil {
				return err
			}
			return f.Print(member, func(w *ui.Writer) { printMember(w, "added", member) })
		}),
	}
	cmdutil.AddChoiceFlag(cmd, &request.Role, "role", "Their `ROLE`", roles...)
	password.Add(cmd, "password", "their password")
	return cmd
}

func printMember(w *ui.Writer, outcome string, member api.Member) {
	w.Field("outcome", w.Good(outcome))
	w.Field("member_id", member.MemberID)
	w.Field("email", member.Email)
	w.Field("role", member.Role)
	if member.RevokedTokenCount > 0 {
		w.Field("revoked_token_count", member.RevokedTokenCount)
	}
	cmdutil.PrintAccess(w, member.Access)
}
