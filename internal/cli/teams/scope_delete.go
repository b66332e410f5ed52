package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const scopeDeleteHelp = `

Active connections refuse the delete, unless --revoke-on-delete revokes them
first. Revoked connections and their records stay listed either way. If there
are any, you are asked to type the id; scripts pass --yes and --confirm-id.

Exit codes: 0 deleted; 2 not confirmed; 3 not found; 4 not allowed; 5 refused;
6 a connection failed at its provider, so it was not deleted; 130 cancelled.`

// scopeDelete is what deleting a project and deleting an auth config share.
type scopeDelete struct {
	revoke    bool
	endAccess bool
	job       jobFlags
	confirm   cmdutil.Confirmation
	// removes says what goes, for the preview.
	removes string
	send    func(*client.Client, context.Context, string, api.ScopeDeleteOptions) (api.ScopeDeletion, error)
}

func (d *scopeDelete) AddFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&d.revoke, "revoke-on-delete", false, "Revoke its connections first, at their providers too")
	d.job.AddFlags(cmd)
	d.confirm.AddFlags(cmd)
}

func (d *scopeDelete) run(cmd *cobra.Command, f *cmdutil.Factory, ref api.ScopeRef) error {
	ctx := cmd.Context()
	if ref.Kind() == "" {
		return cmdutil.Usagef("The argument is empty. Usage: %s", cmd.UseLine())
	}
	if !d.revoke && d.job != (jobFlags{}) {
		return cmdutil.Usagef("--local-only and --no-wait only go with --revoke-on-delete.")
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	plan, err := c.RevokePreview(ctx, ref)
	if err != nil {
		return err
	}
	request := api.ScopeDeleteOptions{RevokeOnDelete: d.revoke, LocalOnly: d.job.localOnly, EndAccess: d.endAccess}
	if plan.Refusal == nil && plan.ActiveCount > 0 && !d.revoke {
		plan.Refusal = api.Errorf(api.CodeScopeInUse, "The %s %s has %s, so it was not deleted.", scopeNoun(plan.Scope), plan.Scope.ID, ui.Count(plan.ActiveCount, "active connection")).
			Next("%s %s --revoke-on-delete", cmd.CommandPath(), plan.Scope.ID)
	}
	// The daemon refuses the default project whatever is typed, so do not ask.
	if atStake := plan.ConnectionCount > 0 || d.confirm != (cmdutil.Confirmation{}); atStake && !isDefaultProject(ctx, c, plan.Scope) {
		typed, err := confirmScope(ctx, f, d.confirm, plan, "delete it", func(w *ui.Writer) { d.printPlan(w, plan) })
		if err != nil {
			return err
		}
		request.ConfirmID = &typed
	}
	deletion, err := d.send(c, context.WithoutCancel(ctx), plan.Scope.ID, request)
	switch {
	case err != nil:
		return err
	case deletion.Deleted:
		return printScopeDeletion(f, deletion)
	case d.job.noWait:
		err = printJobStarted(f, deletion, deletion.RevokeJobID)
	default:
		err = seeJobThrough(ctx, f, c, deletion.RevokeJobID, deletion.Access)
	}
	if !f.WantsJSON() {
		printSurvivors(f.IO.Out, deletion.Access)
	}
	return err
}

func printSurvivors(w *ui.Writer, access *api.AccessChange) {
	cmdutil.PrintAccess(w, access)
	cmdutil.OfferRevokes(w, access)
}

func (d *scopeDelete) printPlan(w *ui.Writer, plan api.RevokePreview) {
	if d.revoke {
		printJobPlan(w, "Delete", plan, d.job.localOnly, connectionsShown)
	} else {
		printScope(w, "Delete", plan, connectionsShown)
		w.Item("Keeps", "its revoked connections, and their %s", w.Bold(ui.Count(plan.RecordCount, "record")))
	}
	w.Item("Removes", "%s", d.removes)
	if d.endAccess {
		w.Item("Ends", "the grants on its connections, and all that its tokens issued")
	}
}

func printScopeDeletion(f *cmdutil.Factory, deletion api.ScopeDeletion) error {
	return f.Print(deletion, func(w *ui.Writer) {
		w.Field("outcome", w.Good("deleted"))
		w.Field(string(deletion.Scope.Kind)+"_id", deletion.Scope.ID)
		w.Field("name", deletion.Scope.Name)
		printSurvivors(w, deletion.Access)
	})
}
