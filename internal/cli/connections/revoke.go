package connections

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type revokeOptions struct {
	target     string
	atProvider bool
	confirm    cmdutil.Confirmation
}

func newConnectionsRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	var opts revokeOptions
	cmd := &cobra.Command{
		Use:   "revoke [ID]",
		Short: "Stop collecting, and keep the records",
		Long: `Stop one connection from collecting, at once. Its records stay readable to you
and to existing grants, and "connections reactivate" undoes it.

You are shown what is at stake and asked to type the connection's id. Scripts
pass both --yes and --confirm-id instead.

Exit codes: 0 revoked; 1 revoked here, but the provider could not be told;
2 not confirmed; 3 not found; 5 already revoked, or ambiguous; 130 cancelled.`,
		Example: `  pdppctl connections revoke cin_7k2m9xq4
  pdppctl connections revoke github --at-provider
  pdppctl connections revoke cin_7k2m9xq4 --yes --confirm-id cin_7k2m9xq4`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			return cmdutil.AsOutcome(runConnectionsRevoke(cmd.Context(), f, opts))
		},
	}
	opts.confirm.AddFlags(cmd)
	cmd.Flags().BoolVar(&opts.atProvider, "at-provider", false, "Also ask the provider to revoke the token; on a revoked connection, ask again")
	return cmd
}

func runConnectionsRevoke(ctx context.Context, f *cmdutil.Factory, opts revokeOptions) error {
	if err := opts.confirm.CheckConnection(f.IO, opts.target); err != nil {
		return err
	}
	c, id, err := f.Connection(ctx, opts.target, api.StatusActive)
	if err != nil {
		return err
	}
	request, err := confirmRevoke(ctx, f, c, id, opts)
	if err != nil {
		return err
	}
	// Once confirmed it is seen through: an interrupt would only lose the answer.
	result, err := c.RevokeConnection(context.WithoutCancel(ctx), id, request)
	if err != nil {
		return err
	}
	if err := f.Print(result, func(w *ui.Writer) { printRevocation(w, result) }); err != nil {
		return err
	}
	if result.ProviderOutcome == api.ProviderFailed {
		return cmdutil.ExitStatus(cmdutil.ExitFailed)
	}
	return nil
}

// confirmRevoke shows the preview and asks. A script is never refused here:
// the daemon does that, and so has it in the audit log.
func confirmRevoke(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, opts revokeOptions) (api.RevokeOptions, error) {
	request := api.RevokeOptions{AtProvider: opts.atProvider}
	if opts.confirm.Scripted() {
		request.ConfirmID = &opts.confirm.ConfirmID
		if opts.confirm.ConfirmID == id && !f.WantsJSON() {
			if plan, err := c.DeletePreview(ctx, id); err == nil && plan.Status == api.StatusActive {
				printRevokePreview(f.IO.Err, plan, opts.atProvider)
			}
		}
		return request, ctx.Err()
	}
	plan, err := c.DeletePreview(ctx, id)
	if err != nil {
		return request, err
	}
	if plan.Status == api.StatusRevoked && !opts.atProvider {
		problem := api.Errorf(api.CodeConnectionInactive, "Connection %s is already revoked, and its records are still kept.", id)
		problem.ConnectionID = id
		return request, problem.Next("pdppctl connections show %s", id)
	}
	printRevokePreview(f.IO.Err, plan, opts.atProvider)
	if !opts.atProvider {
		if request.AtProvider, err = offerAtProvider(ctx, f.IO, plan.Credential); err != nil {
			return request, err
		}
	}
	typed, err := opts.confirm.Answer(ctx, f.IO, id, "revoke it")
	request.ConfirmID = &typed
	return request, cmp.Or(err, ctx.Err())
}

func printRevocation(w *ui.Writer, result api.Revocation) {
	w.Field("outcome", w.Good("revoked"))
	w.Field("connection_id", result.ConnectionID)
	w.Field("kept_record_count", result.RecordCount)
	w.Field("stopped_run_id", result.StoppedRunID)
	printProviderResult(w, result.ProviderResult)
	if result.ProviderOutcome == api.ProviderFailed {
		w.Sayf("Collection has stopped, but the provider was not told, so the token may still be valid.")
		w.Next("pdppctl connections revoke %s --at-provider", result.ConnectionID)
		return
	}
	w.Sayf("Collection has stopped, and the records are kept.")
	w.Next("pdppctl records list %s", result.ConnectionID)
}
