package export

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// FormatsHelp is for the help of the commands that export.
const FormatsHelp = `  FILE.zip              everything, which "pdppctl import" takes back whole
  FILE.mbox             messages as they came, for any mail program
  FILE.ics, FILE.vcf    events, or contacts
  FILE.csv              one stream, for a spreadsheet
  DIR --format eml      a file for each message, arranged by folder
  DIR --format files    the attachments, under their own names
  any other name        NDJSON, with FILE.attachments and FILE.raw beside it`

// Options is where a command line sends an export.
type Options struct {
	To, Format string
	Overwrite  bool
}

// AddFlags adds --to, --format and --overwrite.
func (o *Options) AddFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.To, "to", "", "Write to `TARGET`, or to stdout for -")
	cmd.Flags().BoolVar(&o.Overwrite, "overwrite", false, "Replace the files that exist")
	cmdutil.AddChoiceFlag(cmd, &o.Format, "format", "Write this `FORMAT`, whatever the name", exportformat.Names()...)
}

// Target settles the format, which needs no daemon. Its path is "-" for stdout.
func (o Options) Target(f *cmdutil.Factory) (Target, error) {
	t := Target{Path: cmdutil.ExpandTilde(o.To), Overwrite: o.Overwrite}
	byName, err := exportformat.OfFile(o.To)
	chosen, isChosen := exportformat.Named(o.Format)
	t.Format = byName
	if isChosen {
		t.Format = chosen
	}
	switch {
	case o.To == "":
		return t, cmdutil.Usagef("Say where to: --to FILE, or --to - for stdout.")
	case o.To == "-" && f.WantsJSON():
		return t, cmdutil.Usagef("--to - writes the records themselves to stdout, so it cannot go with --json or --jq.")
	case err != nil && !isChosen:
		return t, cmdutil.Usagef("%v.", err)
	case t.isFolder() && (o.To == "-" || byName.Name == exportformat.Zip):
		return t, cmdutil.Usagef("--format %s makes a folder, so give a folder's name.", o.Format)
	case o.To == "-" && t.Format.Name == exportformat.Zip && f.IO.Out.IsTerminal():
		return t, cmdutil.Usagef("A zip is not for a terminal; give a file's name, or pipe it.")
	}
	return t, nil
}

// Run exports, and prints the outcome.
func Run(ctx context.Context, f *cmdutil.Factory, c *client.Client, t Target, req api.ExportRequest) error {
	req.Format, req.SkipDamaged, t.ConnectionID = t.Format.Name, true, req.ConnectionID
	if t.Path == "-" {
		return toStdout(ctx, f, c, req)
	}
	if err := t.Prepare(ctx, f, c); err != nil {
		return err
	}
	result, err := SaveWithProgress(ctx, f, c, t, req)
	if err != nil {
		return err
	}
	err = f.Print(result, func(w *ui.Writer) { printResult(w, result) })
	return cmp.Or(err, Warn(f, result.ExportReport))
}

func printResult(w *ui.Writer, result Result) {
	w.Field("outcome", w.Good("exported"))
	w.Field("connection_id", result.ConnectionID)
	w.Field("record_count", result.RecordCount)
	w.Field("exported_to", result.Path)
	w.Field("format", result.Format)
	w.Field("size", ui.Bytes(result.SizeBytes))
	count := func(name string, n int64) {
		if n > 0 {
			w.Field(name, n)
		}
	}
	count("attachment_count", result.AttachmentCount)
	w.Field("attachments", result.AttachmentsPath)
	count("original_count", result.OriginalCount)
	w.Field("raw", result.RawPath)
	count("rebuilt_count", result.RebuiltCount)
	count("left_out_count", result.LeftOutCount)
	count("unjudged_count", result.UnjudgedCount)
}

// Warn says what an export lacks. If damage is the cause, it returns the exit status for that.
func Warn(f *cmdutil.Factory, report api.ExportReport) error {
	damage := describeDamage(report)
	for _, warning := range report.Warnings {
		f.Warnf("%s", warning.Message)
	}
	for _, sentence := range damage {
		f.Warnf("%s", sentence)
	}
	if len(damage) > 0 {
		return cmdutil.ExitStatus(cmdutil.ExitPartial)
	}
	return nil
}

// Prepare learns which sources must not be replaced, and then runs Check.
func (t *Target) Prepare(ctx context.Context, f *cmdutil.Factory, c *client.Client) error {
	ids := []string{t.ConnectionID}
	if t.ConnectionID == "" {
		var err error
		if ids, err = t.connectionsAtRisk(ctx, c); err != nil {
			return err
		}
	}
	for _, id := range ids {
		// A connection that is not there is refused, and audited, by the request that follows.
		conn, err := c.Connection(ctx, id)
		if err != nil && api.CodeOf(err) != api.CodeConnectionNotFound {
			return err
		}
		t.Settings = slices.AppendSeq(t.Settings, maps.Values(conn.Settings))
	}
	dir, _ := f.Home() // PDPP_URL needs none
	if err := t.Check(dir); err != nil {
		return api.Errorf(cmdutil.CodeExportFailed, "Cannot export: %v.", err)
	}
	return nil
}

func (t Target) connectionsAtRisk(ctx context.Context, c *client.Client) (ids []string, err error) {
	if !t.Overwrite {
		return nil, nil
	}
	all, err := c.Connections(ctx, api.ConnectionFilter{Brief: true})
	for _, conn := range all.Data {
		ids = append(ids, conn.ConnectionID)
	}
	return ids, err
}

// SaveWithProgress is Save for a command.
func SaveWithProgress(ctx context.Context, f *cmdutil.Factory, c *client.Client, t Target, req api.ExportRequest) (Result, error) {
	progress := f.IO.Progress("Exporting")
	defer progress.Stop()
	result, err := Save(ctx, c, t, req, func(bytes int64) { progress.Update("Exporting: "+ui.Bytes(bytes), 0, 0) })
	if _, coded := errors.AsType[*api.Error](err); err != nil && !coded && ctx.Err() == nil {
		err = api.Errorf(cmdutil.CodeExportFailed, "Cannot export: %v.", err)
	}
	return result, err
}

func toStdout(ctx context.Context, f *cmdutil.Factory, c *client.Client, req api.ExportRequest) error {
	var out io.Writer = f.IO.Out
	if f.IO.Out.IsTerminal() {
		out = ui.CleanStream(out)
	}
	copier := newTally(func(int64) {})
	report, err := c.ExportRecords(ctx, req, func(part client.ExportPart) error { return copier.copy(out, part) })
	if err != nil {
		return err
	}
	return Warn(f, report)
}
