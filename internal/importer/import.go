package importer

import (
	"cmp"
	"context"
	"slices"

	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/domain/skips"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Outcome is what became of a part. It is filled in as far as the import got.
type Outcome struct {
	Connection api.Connection
	// Run leaves out of its skips those that the survey has named, and so does Log.
	Run api.Run
	Log []api.RunLogEntry
	// Skipped is what was left out within the part's files.
	Skipped []Skip
	// Abandonment is set if the import made a connection and then failed.
	Abandonment *Abandonment
}

// Import stores a part, in a new connection unless opts.Into is set. A run that
// ends badly is no error, and its status tells. After either, no empty connection
// is left, and one that was there has the source that it had.
func (p *Part) Import(ctx context.Context, c *client.Client, opts Options) (out Outcome, err error) {
	steady := context.WithoutCancel(ctx)
	if p.Reader == exportkind.Reader {
		err = p.restoreAsRun(ctx, c, opts, &out)
	} else {
		err = p.collect(ctx, c, opts, &out)
	}
	id := out.Connection.ConnectionID
	if id == "" {
		return out, err
	}
	if conn, unreadable := c.Connection(steady, id); unreadable == nil {
		out.Connection = conn
	}
	// A run that the daemon's stop ended can be finished later.
	resumable := out.Run.Failure != nil && out.Run.Failure.Reason == "daemon_stopped"
	if opts.Into == nil && !resumable && (err != nil || out.Run.Status != api.RunSucceeded) {
		out.Abandonment = new(Abandon(steady, c, id))
	}
	return out, err
}

func (p *Part) collect(ctx context.Context, c *client.Client, opts Options, out *Outcome) error {
	started, err := p.start(ctx, c, opts, &out.Connection)
	if err != nil {
		return err
	}
	opts.began(started)
	if out.Run, err = opts.Await(ctx, started.RunID); err != nil {
		return err
	}
	log, _ := c.RunLog(context.WithoutCancel(ctx), started.RunID) // without it, the counts still tell
	for _, entry := range log.Data {
		if entry.Kind == "skip" && p.survey.covers(entry) {
			out.Run.SkipCount--
			continue
		}
		out.Log = append(out.Log, entry)
		if entry.Kind == "skip" || entry.Kind == "rejected" {
			out.Skipped = append(out.Skipped, Skip{Path: p.fileIn(entry.Message), Reason: cmp.Or(entry.Message, entry.Reason)})
		}
	}
	return nil
}

// covers reports whether a run's skip only repeats what the survey has said.
func (s *Survey) covers(entry api.RunLogEntry) bool {
	return skips.CostOf(entry.Reason) == skips.OtherFile || slices.ContainsFunc(s.unread, func(file unread) bool { return file.Reason == entry.Message })
}

// Abandonment is what became of a new connection whose first run did not succeed.
type Abandonment struct {
	// Removed means that it held nothing, and is gone. Otherwise it holds Records, unless Err is set.
	Removed bool
	Records int64
	Err     error
}

// Abandon deletes a new connection if its first run left nothing in it.
func Abandon(ctx context.Context, c *client.Client, id string) Abandonment {
	plan, err := c.DeletePreview(ctx, id)
	if err != nil || plan.RecordCount > 0 || plan.Status != api.StatusActive {
		return Abandonment{Records: plan.RecordCount, Err: err}
	}
	_, err = c.DeleteConnection(ctx, id, api.DeleteOptions{IfDataVersion: plan.DataVersion})
	return Abandonment{Removed: err == nil, Err: err}
}
