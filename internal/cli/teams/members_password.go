package teams

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type membersPasswordOptions struct {
	member        string
	next, current cmdutil.PasswordFlag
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
		Args:              cmdutil.Positional("EMAIL"),
		ValidArgsFunction: f.CompleteArgs(memberEmails),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.member = args[0]
			return cmdutil.AsOutcome(runMembersPassword(cmd.Context(), f, opts))
		},
	}
	opts.next.Add(cmd, "password", "the new password")
	opts.current.Add(cmd, "current-password", "your current one")
	return cmd
}

func runMembersPassword(ctx context.Context, f *cmdutil.Factory, opts membersPasswordOptions) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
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
}
