package console

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"pdpp/internal/importer"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// partImport is the import of one part of a drop, whose mu guards it. It goes on
// if the visitor leaves, who can come back for its outcome.
type partImport struct {
	part *importer.Part
	// into is nil for a new connection.
	into     *api.Connection
	project  string
	settings map[string]string
	cancel   context.CancelFunc

	// progress is that of the upload, until the run has started.
	progress api.RunProgress
	started  api.RunStarted
	ended    bool
	outcome  importer.Outcome
	// refusal is why it failed, unless its run says.
	refusal   *api.Error
	cancelled bool
}

// runImports starts the parts in order, each as soon as the one before has done with the files.
func (v *visit) runImports(d *drop, imports []*partImport) {
	contexts := make([]context.Context, len(imports))
	for i, im := range imports {
		contexts[i], im.cancel = context.WithCancel(context.WithoutCancel(v.Context()))
	}
	c := v.client
	go func() {
		for i, im := range imports {
			d.reading.Lock()
			go d.run(contexts[i], c, im, sync.OnceFunc(d.reading.Unlock))
		}
	}()
}

func (d *drop) run(ctx context.Context, c *client.Client, im *partImport, doneReading func()) {
	locked := func(change func()) {
		d.mu.Lock()
		defer d.mu.Unlock()
		change()
	}
	outcome, err := im.store(ctx, c, importer.Options{
		Into: im.into, Project: im.project, Settings: im.settings,
		Progress: func(message string, done, total int64) {
			locked(func() { im.progress = api.RunProgress{Message: message, Count: done, Total: total} })
		},
		Began: func(started api.RunStarted) { locked(func() { im.started = started }) },
		Await: func(ctx context.Context, runID string) (api.Run, error) {
			doneReading()
			return awaitRun(ctx, c, runID)
		},
	})
	doneReading()

	d.mu.Lock()
	defer d.mu.Unlock()
	im.outcome, im.ended, d.used = outcome, true, time.Now()
	im.cancelled = outcome.Run.Status == api.RunCancelled || err != nil && ctx.Err() != nil
	if refusal, isCoded := errors.AsType[*api.Error](err); isCoded {
		im.refusal = refusal
	} else if err != nil && !im.cancelled {
		slog.Error("an import in the console failed", "error", err)
		im.refusal = api.Errorf(api.CodeInternal, "The daemon failed to do that; its log has the cause.")
	}
	im.cancel()
	if !d.busy() && !slices.ContainsFunc(d.imports, (*partImport).mayRetry) {
		d.release()
	}
}

func (im *partImport) store(ctx context.Context, c *client.Client, opts importer.Options) (importer.Outcome, error) {
	if err := ctx.Err(); err != nil {
		return importer.Outcome{}, err
	}
	return im.part.Import(ctx, c, opts)
}

// awaitRun returns a run once it has ended, and cancels it if ctx ends first.
func awaitRun(ctx context.Context, c *client.Client, runID string) (run api.Run, err error) {
	steady := context.WithoutCancel(ctx)
	defer context.AfterFunc(ctx, func() { _, _ = c.CancelRun(steady, runID) })() // it may have ended by itself
	for run.Status = api.RunActive; err == nil && run.Status == api.RunActive; {
		run, err = c.WaitRun(steady, runID, time.Minute)
	}
	return run, err
}

// mayRetry reports whether the part failed and left no connection of its own.
func (im *partImport) mayRetry() bool {
	failed := im.refusal != nil || im.outcome.Run.Status == api.RunFailed
	return im.ended && failed && !im.cancelled && (im.into != nil || im.connectionID() == "")
}

// connectionID is empty while there is none, and once an empty one has been removed.
func (im *partImport) connectionID() string {
	if left := im.outcome.Abandonment; left != nil && left.Removed {
		return ""
	}
	if im.into != nil {
		return im.into.ConnectionID
	}
	return cmp.Or(im.outcome.Connection.ConnectionID, im.started.ConnectionID)
}

// retryImport imports a part that failed again, with the form's settings.
func (v *visit) retryImport(d *drop) {
	at, err := strconv.Atoi(v.form.Get("retry"))
	if err != nil || at < 0 || at >= len(d.imports) || !d.imports[at].mayRetry() || d.content == nil {
		return // the page says how things stand
	}
	failed := d.imports[at]
	d.imports[at] = &partImport{part: failed.part, into: failed.into, project: failed.project, settings: v.inputValues()}
	v.runImports(d, []*partImport{d.imports[at]})
}

func (v *visit) stopImport(d *drop) {
	for _, im := range d.imports {
		im.cancel()
	}
}
