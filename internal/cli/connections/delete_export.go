package connections

import (
	"context"
	"errors"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// firstExport is the export that goes before a delete.
type firstExport struct {
	target export.Target
	// plannedVersion is the data version of which the owner was told what is not saved.
	// It is empty for a format that saves everything.
	plannedVersion string
}

// newFirstExport returns nil if no export is asked for.
func newFirstExport(f *cmdutil.Factory, opts export.Options) (*firstExport, error) {
	if opts.To == "" {
		return nil, nil
	}
	target, err := opts.Target(f)
	target.WithUploads = target.Format.Name != exportformat.Zip // a zip has them inside
	return &firstExport{target: target}, err
}

// plan checks the target, and returns what the format has no place for.
func (e *firstExport) plan(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string) (unsaved []string, err error) {
	e.target.ConnectionID = id
	if err := e.target.Prepare(ctx, f, c); err != nil || e.target.Format.SavesAll() {
		return nil, err
	}
	progress := f.IO.Progress("Planning the export")
	preview, err := c.ExportPreview(ctx, api.ExportPreviewRequest{RecordSelection: api.RecordSelection{ConnectionID: id}})
	progress.Stop()
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return nil, nil // the delete is refused, and audited, for the same reason
	}
	e.plannedVersion = preview.DataVersion
	for _, plan := range preview.Formats {
		switch {
		case plan.Format != e.target.Format.Name:
		case plan.Refusal != nil:
			return nil, plan.Refusal.Next("pdppctl connections delete %s --export-to FILE.zip", id)
		default:
			unsaved = plan.Unsaved
		}
	}
	return unsaved, err
}

func (e *firstExport) save(ctx context.Context, f *cmdutil.Factory, c *client.Client) (*export.Result, error) {
	request := api.ExportRequest{RecordSelection: api.RecordSelection{ConnectionID: e.target.ConnectionID}}
	result, err := export.SaveWithProgress(ctx, f, c, e.target, request)
	if ctx.Err() != nil {
		return nil, api.Errorf(cmdutil.CodeCancelled, "Interrupted, so nothing was erased.")
	}
	if problem, ok := errors.AsType[*api.Error](err); ok {
		problem.Message += " Nothing was erased."
	}
	return &result, err
}

func printUnsaved(w *ui.Writer, unsaved []string) {
	label := "Not saved"
	for _, what := range unsaved {
		w.Item(label, "%s", w.Warn(what))
		label = ""
	}
	if len(unsaved) > 0 {
		w.Item("", "That is erased for good. --export-to FILE.zip saves everything.")
	}
}
