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
			return f.Print(member, func(w *ui.Writer) {
				printMember(w, "role_changed", member)
				cmdutil.OfferRevokes(w, member.Access)
			})
		})),
	}
}

func newMembersRemoveCmd(f *cmdutil.Factory) *cobra.Command {
	var opts api.EndAccessOptions
	cmd := &cobra.Command{
		Use:   "remove EMAIL",
		Short: "Remove a member, ending their sessions and tokens",
		Long: `Remove a member from this org. Their sessions end at once, and so does every
token, grant and subscription that they issued, themselves or through a token.

The connections that they added belong to the org, and go on collecting. So do
their devices, which can no longer delete records. At a terminal you are offered
to revoke those devices; --end-access does so without asking.`,
		Example:           "  pdppctl members remove ops@example.com\n  pdppctl members remove ops@example.com --end-access",
		ValidArgsFunction: f.CompleteArgs(memberEmails),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			member, err := c.RemoveMemberWith(ctx, args[0], opts)
			if err != nil {
				return err
			}
			devices := cmdutil.Survivors(member.Access)
			ask := len(devices) > 0 && f.IO.CanPrompt() && !f.WantsJSON()
			err = f.Print(member, func(w *ui.Writer) {
				printMember(w, "removed", member)
				w.Sayf("Their sessions, tokens and grants have ended. Connections that they added still collect.")
				if len(devices) > 0 {
					w.Sayf("Their devices can no longer delete, but can still add and replace records.")
				}
				if !ask {
					cmdutil.OfferRevokes(w, member.Access)
				}
			})
			if err != nil || !ask {
				return err
			}
			return offerToRevoke(ctx, f, c, member.Access)
		})),
	}
	cmd.Flags().BoolVar(&opts.EndAccess, "end-access", false, "Also revoke the devices that they enrolled")
	return cmd
}

// offerToRevoke takes a cancelled prompt for a no, since the member is removed either way.
func offerToRevoke(ctx context.Context, f *cmdutil.Factory, c *client.Client, access *api.AccessChange) error {
	devices := cmdutil.Survivors(access)
	if yes, _ := f.IO.Confirm(ctx, "Revoke their "+ui.Count(len(devices), "device")+" too?", false); !yes {
		cmdutil.OfferRevokes(f.IO.Out, access)
		return nil
	}
	for _, device := range devices {
		if _, err := c.RevokeDevice(ctx, device.ID); err != nil {
			return err
		}
		cmdutil.PrintAccess(f.IO.Out, &api.AccessChange{Ended: []api.CredentialRef{device}})
	}
	return nil
}
