package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newOrgsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	var confirm cmdutil.Confirmation
	cmd := &cobra.Command{
		Use:   "delete ORG",
		Short: "Delete an org that has no connections",
		Long: `Delete an org, by id or name, with its projects, members and tokens. Delete its
connections first, the revoked ones too: nobody could reach them afterwards.

You are asked to type the org's id. Scripts pass --yes and --confirm-id.

Exit codes: 0 deleted; 2 not confirmed; 3 not found; 4 not an owner; 5 it has
connections, or is the default org; 130 cancelled.`,
		Example:           "  pdppctl orgs delete family",
		ValidArgsFunction: f.CompleteArgs(cmdutil.OrgNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runOrgsDelete(cmd.Context(), f, args[0], confirm))
		},
	}
	confirm.AddFlags(cmd)
	return cmd
}

func runOrgsDelete(ctx context.Context, f *cmdutil.Factory, ref string, confirm cmdutil.Confirmation) error {
	if ref == "" {
		return cmdutil.Usagef(`ORG is empty; "pdppctl orgs list" shows the orgs.`)
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	org, err := findOrg(ctx, c, func(org api.Org) bool { return org.OrgID == ref || org.Name == ref })
	if err != nil {
		return err
	}
	plan, err := c.InOrg(org.OrgID).RevokePreview(ctx, api.ScopeRef{OrgID: org.OrgID})
	if err != nil {
		return err
	}
	plan.Refusal = orgDeleteRefusal(org, plan)
	typed, err := confirmScope(ctx, f, confirm, plan, "delete it", func(w *ui.Writer) {
		printScope(w, "Delete", plan, 0)
		w.Item("Removes", "the org, its projects, auth configs, members and tokens")
	})
	if err != nil {
		return err
	}
	deletion, err := c.DeleteOrg(context.WithoutCancel(ctx), org.OrgID, &typed)
	if err != nil {
		return err
	}
	return printScopeDeletion(f, deletion)
}

// orgDeleteRefusal foresees the daemon's refusal, so that nobody types an id in vain.
func orgDeleteRefusal(org api.Org, plan api.RevokePreview) *api.Error {
	code := api.CodeInvalidState
	switch {
	case org.Role != "owner":
		return api.Errorf(api.CodePermission, "Deleting an org takes the session of one of its owners.")
	case org.Default:
		return api.Errorf(code, "The default org cannot be deleted: it is used wherever no org is named.")
	case plan.ConnectionCount == 0:
		return plan.Refusal
	case plan.ActiveCount > 0:
		code = api.CodeScopeInUse
	}
	return api.Errorf(code, "The org %s has %s; an org is deleted only once it has none.", org.OrgID, ui.Count(plan.ConnectionCount, "connection")).
		Next("pdppctl connections list --org-id %s", org.OrgID)
}
