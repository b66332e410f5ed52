package connections

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const (
	formatNDJSON = "ndjson"
	formatCSV    = "csv"
)

type exportOptions struct {
	target    string
	to        string
	overwrite bool
	request   api.ExportOptions
}

func newConnectionsExportCmd(f *cmdutil.Factory) *cobra.Command {
	var opts exportOptions
	cmd := &cobra.Command{
		Use:   "export [ID] --to FILE",
		Short: "Save a connection's records to a file",
		Long: `Save a connection's records as NDJSON, or one stream of them as CSV. The file is
readable only by you, and appears only once it is complete and on disk.
Attachments go to the folder FILE.attachments, each named by its blob_id.
What is damaged on disk is named and left out, and the exit code is then 6.`,
		Example: `  pdppctl connections export cin_7k2m9xq4 --to mail.ndjson
  pdppctl connections export github --stream stars --to stars.csv
  pdppctl connections export cin_7k2m9xq4 --to - | gzip > mail.ndjson.gz`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			return runConnectionsExport(cmd.Context(), f, opts)
		},
	}
	cmd.Flags().StringVar(&opts.to, "to", "", "Write to `FILE`, or to stdout for -")
	f.AddCompletedFlag(cmd, &opts.request.Stream, "stream", "Only the stream `NAME`", cmdutil.StreamNames)
	cmd.Flags().BoolVar(&opts.overwrite, "overwrite", false, "Replace FILE and FILE.attachments if they exist")
	cmdutil.AddChoiceFlag(cmd, &opts.request.Format, "format", "Write this `FORMAT`, whatever the extension", formatNDJSON, formatCSV)
	return cmd
}

func runConnectionsExport(ctx context.Context, f *cmdutil.Factory, opts exportOptions) error {
	if opts.to == "" {
		return cmdutil.Usagef("Say where to: --to FILE, or --to - for stdout.")
	}
	if opts.to == "-" && f.WantsJSON() {
		return cmdutil.Usagef("--to - writes the records themselves to stdout, so it cannot go with --json or --jq.")
	}
	opts.request.SkipDamaged = true
	opts.request.Format = cmp.Or(opts.request.Format, formatOf(opts.to))
	c, id, err := f.Connection(ctx, opts.target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	if opts.to == "-" {
		return exportToStdout(ctx, f, c, id, opts.request)
	}
	target := export.Target{ConnectionID: id, Path: cmdutil.ExpandTilde(opts.to), Overwrite: opts.overwrite}
	if err := checkExportTarget(ctx, f, c, &target); err != nil {
		return err
	}
	result, err := saveExport(ctx, f, c, target, opts.request)
	if err != nil {
		return err
	}
	err = f.Print(result, func(w *ui.Writer) {
		w.Field("outcome", w.Good("exported"))
		w.Field("connection_id", id)
		w.Field("record_count", result.RecordCount)
		w.Field("exported_to", result.Path)
		w.Field("size", ui.Bytes(result.SizeBytes))
		if result.AttachmentCount > 0 {
			w.Field("attachment_count", result.AttachmentCount)
			w.Field("attachments", result.AttachmentsPath)
		}
	})
	return cmp.Or(err, reportDamage(f, result.Damaged, result.DamagedAttachments...))
}

// reportDamage ends an export that had to leave records or attachments out.
func reportDamage(f *cmdutil.Factory, records *api.Warning, attachments ...string) error {
	if records != nil {
		f.Warnf("%s", records.Message)
	}
	for _, id := range attachments {
		f.Warnf("The attachment %s is damaged on disk, and was left out.", id)
	}
	if records == nil && len(attachments) == 0 {
		return nil
	}
	return cmdutil.ExitStatus(cmdutil.ExitPartial)
}

func formatOf(path string) string {
	if strings.EqualFold(filepath.Ext(path), ".csv") {
		return formatCSV
	}
	return formatNDJSON
}

func checkExportTarget(ctx context.Context, f *cmdutil.Factory, c *client.Client, target *export.Target) error {
	// A connection that is not there is refused, and audited, by the request that follows.
	conn, err := c.Connection(ctx, target.ConnectionID)
	if err != nil && api.CodeOf(err) != api.CodeConnectionNotFound {
		return err
	}
	target.Settings = conn.Settings
	dir, _ := f.Home() // PDPP_URL needs none
	if err := target.Check(dir); err != nil {
		return api.Errorf(cmdutil.CodeExportFailed, "Cannot export: %v.", err)
	}
	return nil
}

func saveExport(ctx context.Context, f *cmdutil.Factory, c *client.Client, target export.Target, request api.ExportOptions) (export.Result, error) {
	progress := f.IO.Progress("Exporting")
	defer progress.Stop()
	result, err := export.Save(ctx, c, target, request, func(bytes int64) { progress.Update("Exporting: "+ui.Bytes(bytes), 0, 0) })
	if _, coded := errors.AsType[*api.Error](err); err != nil && !coded && ctx.Err() == nil {
		err = api.Errorf(cmdutil.CodeExportFailed, "Cannot export: %v.", err)
	}
	return result, err
}

func exportToStdout(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, request api.ExportOptions) error {
	var out io.Writer = f.IO.Out
	if f.IO.Out.IsTerminal() {
		out = ui.CleanStream(out)
	}
	exported, err := c.Export(ctx, id, request, out)
	if err != nil {
		return err
	}
	blobs, err := c.Blobs(ctx, id, api.Page{Limit: 1})
	if len(blobs.Data) > 0 {
		f.Warnf("Attachments were left out; --to FILE saves them too.")
	}
	return cmp.Or(err, reportDamage(f, exported.Damaged))
}
