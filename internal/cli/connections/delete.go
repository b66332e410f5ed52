package connections

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// notExported is a data version that no connection has. A delete carries it
// until its export is safe on disk, so that none can succeed without one.
const notExported = "not-exported"

type deleteOptions struct {
	target string
	dryRun bool
	export export.Options
	// unsaved lists what the export has no place for, once that is known.
	unsaved    []string
	atProvider bool
	confirm    cmdutil.Confirmation
}

// deletion is the daemon's answer and the export that went before it.
type deletion struct {
	api.Deletion
	Export *export.Result `json:"export,omitempty"`
	// Unsaved lists what was erased that the export had no place for.
	Unsaved []string `json:"unsaved,omitempty"`
}

// plannedDeletion is the daemon's plan, and what the export before it would not save.
type plannedDeletion struct {
	api.DeletePreview
	Unsaved []string `json:"unsaved,omitempty"`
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

--export-to takes every format of "pdppctl connections export". FILE.zip and
NDJSON save everything; with another, the preview says what is not saved.

Exit codes: 0 deleted; 1 failed; 2 not confirmed; 3 not found; 5 refused (a run
is active, it is a default account, or the name is ambiguous); 130 cancelled.`,
		Example: `  pdppctl connections delete cin_7k2m9xq4
  pdppctl connections delete cin_7k2m9xq4 --dry-run
  pdppctl connections delete cin_7k2m9xq4 --export-to mail.zip
  pdppctl connections delete cin_7k2m9xq4 --yes --confirm-id cin_7k2m9xq4`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			if cmd.Flags().Changed("export-to") && (opts.export.To == "" || opts.export.To == "-") {
				return cmdutil.Usagef(`--export-to takes the name of a file or a folder. For stdout, run "pdppctl connections export" first.`)
			}
			if opts.export.Format != "" && opts.export.To == "" {
				return cmdutil.Usagef("--format goes with --export-to.")
			}
			return cmdutil.AsOutcome(runConnectionsDelete(cmd.Context(), f, opts))
		},
	}
	opts.confirm.AddFlags(cmd)
	cmd.Flags().BoolVar(&opts.dryRun, "dry-run", false, "Show what would be erased, and change nothing")
	cmd.Flags().StringVar(&opts.export.To, "export-to", "", "First export to `TARGET`; if that fails, erase nothing")
	cmdutil.AddChoiceFlag(cmd, &opts.export.Format, "format", "Export in this `FORMAT`, whatever the name", exportformat.Names()...)
	cmd.Flags().BoolVar(&opts.export.Overwrite, "overwrite", false, "Let --export-to replace a file and its folders")
	cmd.Flags().BoolVar(&opts.atProvider, "at-provider", false, "First ask the provider to revoke the token; if that fails, erase nothing")
	return cmd
}

func runConnectionsDelete(ctx context.Context, f *cmdutil.Factory, opts deleteOptions) error {
	if err := opts.confirm.CheckConnection(f.IO, opts.target); err != nil && !opts.dryRun {
		return err
	}
	first, err := newFirstExport(f, opts.export)
	if err != nil {
		return err
	}
	c, id, err := f.Connection(ctx, opts.target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	request := api.DeleteOptions{ConfirmID: &opts.confirm.ConfirmID, AtProvider: opts.atProvider}
	if first != nil {
		request.IfDataVersion = notExported
		if opts.unsaved, err = first.plan(ctx, f, c, id); err != nil {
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
	result := deletion{Unsaved: opts.unsaved}
	if first != nil && mayExport {
		if result.Export, err = first.save(ctx, f, c); err != nil {
			return err
		}
		request.IfDataVersion = cmp.Or(first.plannedVersion, result.Export.DataVersion, notExported)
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
	if scripted && (opts.confirm.ConfirmID != id || f.WantsJSON() && opts.export.To == "") {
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
	} else if err == nil {
		printUnsaved(f.IO.Err, opts.unsaved)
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

// dryRunDelete prints the plan. It succeeds even if the plan is a refusal,
// since finding that out is what it is for.
func dryRunDelete(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, opts deleteOptions) error {
	plan, err := c.DeletePreview(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(plannedDeletion{plan, opts.unsaved}, func(w *ui.Writer) {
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
	if opts.export.To != "" {
		flags += " --export-to " + ui.Quote(opts.export.To)
	}
	if opts.export.Format != "" {
		flags += " --format " + opts.export.Format
	}
	if opts.export.Overwrite {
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
		w.Field("raw", result.Export.RawPath)
		w.Field("originals", result.Export.OriginalsPath)
		if result.Export.RebuiltCount > 0 {
			w.Field("rebuilt_count", result.Export.RebuiltCount)
		}
	}
	printProviderResult(w, result.ProviderResult)
	if result.LiveCredentialDiscarded {
		w.Sayf("%s", w.Warn("The credential was discarded, but is still valid until you withdraw it at the provider."))
	}
	printCopiesLeft(w, result)
	w.Next("pdppctl audit list --connection %s", result.ConnectionID)
}
