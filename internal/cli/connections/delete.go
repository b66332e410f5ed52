package connections

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// notExported is a data version that no connection has. A delete carries it
// until its export is safe on disk, so that none can succeed without one.
const notExported = "not-exported"

type deleteOptions struct {
	target     string
	dryRun     bool
	exportTo   string
	overwrite  bool
	atProvider bool
	confirm    cmdutil.Confirmation
}

// deletion is the daemon's answer and the export that went before it.
type deletion struct {
	api.Deletion
	Export *export.Result `json:"export,omitempty"`
}

func newConnectionsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	var opts deleteOptions
	cmd := &cobra.Command{
		Use:   "delete [ID]",
		Short: "Erase a connection and its records for good",
		Long: `Erase one connection from disk: its records, attachments, settings, credential
and run history. Other connections, grants and the audit log stay, and so does
the data at its source, unless that was an upload. To stop collecting and keep
the records, use revoke.

You are shown what would go and asked to type the connection's id. Scripts pass
both --yes and --confirm-id instead.

Exit codes: 0 deleted; 1 failed; 2 not confirmed; 3 not found; 5 refused (a run
is active, it is a default account, or the name is ambiguous); 130 cancelled.`,
		Example: `  pdppctl connections delete cin_7k2m9xq4
  pdppctl connections delete cin_7k2m9xq4 --dry-run
  pdppctl connections delete cin_7k2m9xq4 --export-to mail.ndjson
  pdppctl connections delete cin_7k2m9xq4 --yes --confirm-id cin_7k2m9xq4`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			if cmd.Flags().Changed("export-to") && (opts.exportTo == "" || opts.exportTo == "-" || formatOf(opts.exportTo) != formatNDJSON) {
				return cmdutil.Usagef(`--export-to takes the name of an NDJSON file. For stdout or CSV, run "pdppctl connections export" first.`)
			}
			return cmdutil.AsOutcome(runConnectionsDelete(cmd.Context(), f, opts))
		},
	}
	opts.confirm.AddFlags(cmd)
	cmd.Flags().BoolVar(&opts.dryRun, "dry-run", false, "Show what would be erased, and change nothing")
	cmd.Flags().StringVar(&opts.exportTo, "export-to", "", "First save everything to `FILE` as NDJSON; if that fails, erase nothing")
	cmd.Flags().BoolVar(&opts.overwrite, "overwrite", false, "Let --export-to replace a file and its folders")
	cmd.Flags().BoolVar(&opts.atProvider, "at-provider", false, "First ask the provider to revoke the token; if that fails, erase nothing")
	return cmd
}

func runConnectionsDelete(ctx context.Context, f *cmdutil.Factory, opts deleteOptions) error {
	if err := opts.confirm.CheckConnection(f.IO, opts.target); err != nil && !opts.dryRun {
		return err
	}
	c, id, err := f.Connection(ctx, opts.target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	target := export.Target{Path: cmdutil.ExpandTilde(opts.exportTo), Overwrite: opts.overwrite, ConnectionID: id, WithOriginals: true}
	request := api.DeleteOptions{ConfirmID: &opts.confirm.ConfirmID, AtProvider: opts.atProvider}
	if opts.exportTo != "" {
		request.IfDataVersion = notExported
		if err := checkExportTarget(ctx, f, c, &target); err != nil {
			return err
		}
	}
	if opts.dryRun {
		return dryRunDelete(ctx, f, c, id, opts)
	}
	mayExport, err := confirmDelete(ctx, f, c, id, opts, &request)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	var result deletion
	if opts.exportTo != "" && mayExport {
		if result.Export, err = exportFirst(ctx, f, c, target); err != nil {
			return err
		}
		request.IfDataVersion = cmp.Or(result.Export.DataVersion, notExported)
	}
	// Once confirmed it is seen through: an interrupt would only lose the answer.
	if result.Deletion, err = c.DeleteConnection(context.WithoutCancel(ctx), id, request); err != nil {
		return err
	}
	return f.Print(result, func(w *ui.Writer) { printDeletion(w, result) })
}

// confirmDelete shows the preview, asks, and reports whether the delete is
// expected to go through. A script is never refused here: the daemon does
// that, and so has it in the audit log.
func confirmDelete(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, opts deleteOptions, request *api.DeleteOptions) (bool, error) {
	scripted := opts.confirm.Scripted()
	if scripted && (opts.confirm.ConfirmID != id || f.WantsJSON() && opts.exportTo == "") {
		return false, nil
	}
	plan, err := c.DeletePreview(ctx, id)
	if err == nil && plan.Refusal != nil {
		err = plan.Refusal
	}
	if err != nil && !scripted {
		return false, err
	}
	if err == nil && (!scripted || !f.WantsJSON()) {
		printDeletePreview(f.IO.Err, plan, opts)
	}
	if scripted {
		return err == nil, nil
	}
	if !opts.atProvider {
		if request.AtProvider, err = offerAtProvider(ctx, f.IO, plan.Credential); err != nil {
			return false, err
		}
	}
	typed, err := opts.confirm.Answer(ctx, f.IO, id, "delete it for good")
	request.ConfirmID = &typed
	return typed == id, err
}

func exportFirst(ctx context.Context, f *cmdutil.Factory, c *client.Client, target export.Target) (*export.Result, error) {
	result, err := saveExport(ctx, f, c, target, api.ExportOptions{Format: formatNDJSON})
	if ctx.Err() != nil {
		return nil, api.Errorf(cmdutil.CodeCancelled, "Interrupted, so nothing was erased.")
	}
	if problem, ok := errors.AsType[*api.Error](err); ok {
		problem.Message += " Nothing was erased."
	}
	return &result, err
}

// dryRunDelete prints the plan. It succeeds even if the plan is a refusal,
// since finding that out is what it is for.
func dryRunDelete(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, opts deleteOptions) error {
	plan, err := c.DeletePreview(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(plan, func(w *ui.Writer) {
		printDeletePreview(w, plan, opts)
		w.Field("outcome", "dry_run")
		w.Field("connection_id", id)
		w.Field("record_count", plan.RecordCount)
		w.Field("source_copy", plan.SourceCopy)
		if plan.Refusal != nil {
			w.Field("refusal", w.Warn(plan.Refusal.Code))
			cmdutil.Explain(w, "", plan.Refusal)
			return
		}
		w.Sayf("Nothing was changed.")
		w.Next("pdppctl connections delete %s%s", id, opts.flags())
	})
}

// flags spells the options that a delete must not lose when it is run again.
func (opts deleteOptions) flags() (flags string) {
	if opts.exportTo != "" {
		flags += " --export-to " + ui.Quote(opts.exportTo)
	}
	if opts.overwrite {
		flags += " --overwrite"
	}
	if opts.atProvider {
		flags += " --at-provider"
	}
	return flags
}

func printDeletion(w *ui.Writer, result deletion) {
	w.Field("outcome", w.Good("deleted"))
	w.Field("connection_id", result.ConnectionID)
	w.Field("deleted_record_count", result.DeletedRecordCount)
	if result.DeletedBlobCount > 0 {
		w.Field("deleted_blob_count", result.DeletedBlobCount)
	}
	if result.ScheduleDeleted {
		w.Field("schedule_deleted", true)
	}
	if result.DeviceRefsCleared > 0 {
		w.Field("device_refs_cleared", result.DeviceRefsCleared)
	}
	w.Field("bytes_freed", result.BytesFreed)
	w.Field("key_destroyed", result.Erasure.KeyDestroyed)
	if result.Erasure.KeyPending {
		w.Field("key_pending", true)
	}
	if result.Erasure.OverwrittenBytes > 0 {
		w.Field("overwritten_bytes", result.Erasure.OverwrittenBytes)
	}
	if erasure := result.Erasure; erasure.KeyringsUpdated+erasure.KeyringsPending > 0 {
		w.Field("keyrings_updated", erasure.KeyringsUpdated)
		w.Field("keyrings_pending", erasure.KeyringsPending)
	}
	w.Field("source_copy", result.SourceCopy)
	w.Field("audit_event_id", result.AuditEventID)
	if result.Export != nil {
		w.Field("exported_to", result.Export.Path)
		w.Field("attachments", result.Export.AttachmentsPath)
		w.Field("originals", result.Export.OriginalsPath)
	}
	printProviderResult(w, result.ProviderResult)
	if result.LiveCredentialDiscarded {
		w.Sayf("%s", w.Warn("The credential was discarded, but is still valid until you withdraw it at the provider."))
	}
	printCopiesLeft(w, result)
	w.Next("pdppctl audit list --connection %s", result.ConnectionID)
}
