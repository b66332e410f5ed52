package importer

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// reportEvery is how often the daemon hears of a restore, and so how soon a cancel is noticed.
const reportEvery = 250 * time.Millisecond

// restoreAsRun restores an export within a run, so that the connection is busy
// meanwhile, and can be watched and cancelled as during any other.
func (p *Part) restoreAsRun(ctx context.Context, c *client.Client, opts Options, out *Outcome) (err error) {
	steady := context.WithoutCancel(ctx)
	if opts.Into != nil {
		out.Connection = *opts.Into
	} else if out.Connection, err = p.connectExport(ctx, c, opts); err != nil {
		return err
	}
	started, err := c.BeginRestore(steady, out.Connection.ConnectionID)
	if err != nil {
		return err
	}
	opts.began(started)

	watch := &restoreWatch{client: c, runID: started.RunID, relay: opts.progress}
	opts.Into, opts.Progress = &out.Connection, watch.progress
	restoring, stop := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() { watch.keepAlive(restoring, stop) })
	restored, cause := p.restore(restoring, c, opts)
	stop()
	watching.Wait()
	out.Skipped = restored.Skipped

	report := api.RestoreReport{Status: api.RunSucceeded, RecordsRead: restored.Records, NotReadCount: restored.NotRead, PassedOver: restored.PassedOver}
	if cause != nil {
		report.Status, report.Message = api.RunFailed, cause.Error()
	}
	if problem, ok := errors.AsType[*api.Error](cause); ok {
		report.Message = problem.Message
	}
	if ctx.Err() != nil && cause != nil {
		_, _ = c.CancelRun(steady, started.RunID) // failing that, the report ends it
	}
	out.Run, err = c.ReportRestore(steady, started.RunID, report)
	if errors.Is(cause, context.Canceled) && ctx.Err() == nil {
		return err // the run was ended from elsewhere, and says why
	}
	return cmp.Or(cause, err)
}

func (p *Part) connectExport(ctx context.Context, c *client.Client, opts Options) (api.Connection, error) {
	connector, err := p.Connector(ctx, c)
	if err != nil {
		return api.Connection{}, err
	}
	return p.create(ctx, c, connector, nil, opts)
}

// restoreWatch passes a restore's progress on to the daemon.
type restoreWatch struct {
	client *client.Client
	runID  string
	relay  func(message string, done, total int64)

	mu     sync.Mutex
	latest api.RestoreReport
}

func (w *restoreWatch) progress(message string, done, total int64) {
	w.relay(message, done, total)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.latest = api.RestoreReport{Message: message, DoneBytes: done, TotalBytes: total}
}

// keepAlive reports until ctx ends, and calls stop if the run ends first.
func (w *restoreWatch) keepAlive(ctx context.Context, stop func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(reportEvery):
		}
		w.mu.Lock()
		report := w.latest
		w.mu.Unlock()
		if run, err := w.client.ReportRestore(ctx, w.runID, report); err == nil && run.Status != api.RunActive {
			stop()
		}
	}
}
