package teams

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type membersPasswordOptions struct {
	member        string
	next, current passwordFlag
}

func newMembersPasswordCmd(f *cmdutil.Factory) *cobra.Command {
	var opts membersPasswordOptions
	cmd := &cobra.Command{
		Use:   "password EMAIL",
		Short: "Change your password, or reset a member's",
		Long: `Replace a member's password in this org, which ends their sessions. Changing
your own takes the current one; an admin resets another's without it.`,
		Example: `  pdppctl members password ops@example.com
  pdppctl members password ops@example.com --password env:NEW_PASSWORD`,
		ValidArgsFunction: f.CompleteArgs(memberEmails),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			opts.member = args[0]
			self, err := identify(ctx, c)
			if err != nil {
				return err
			}
			var change api.PasswordChange
			if opts.member == self.SubjectID || strings.EqualFold(opts.member, self.Email) {
				if change.CurrentPassword, err = opts.current.Read(ctx, f.IO, "Your current password:"); err != nil {
					return err
				}
			}
			if change.Password, err = opts.next.Choose(ctx, f.IO, opts.member); err != nil {
				return err
			}
			member, err := c.SetMemberPassword(ctx, opts.member, change)
			if err != nil {
				return err
			}
			return f.Print(member, func(w *ui.Writer) {
				printMember(w, "password_changed", member)
				w.Sayf("The sessions that the old password opened have ended.")
			})
		})),
	}
	opts.next.Add(cmd, "password", "the new password")
	opts.current.Add(cmd, "current-password", "your current one")
	return cmd
}
