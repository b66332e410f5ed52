package cmdutil

import (
	"context"
	"time"

	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Compact rewrites a connection's store, showing its progress.
func (f *Factory) Compact(ctx context.Context, c *client.Client, id string) (api.Compaction, error) {
	return f.Rewrite(ctx, c, id, func() (api.Compaction, error) { return c.CompactConnection(ctx, id) })
}

// Rewrite shows the progress of a request that rewrites a connection's store.
func (f *Factory) Rewrite(ctx context.Context, c *client.Client, id string, request func() (api.Compaction, error)) (api.Compaction, error) {
	const message, pace = "Rewriting under a fresh key", 200 * time.Millisecond
	progress := f.IO.Progress(message)
	watching, stop := context.WithCancel(ctx)
	go func() {
		for {
			select {
			case <-watching.Done():
				return
			case <-time.After(pace):
			}
			if conn, _ := c.Connection(watching, id); conn.Rewrite != nil {
				progress.Update(message, conn.Rewrite.DoneBytes, conn.Rewrite.TotalBytes)
			}
		}
	}()
	result, err := request()
	stop()
	progress.Stop()
	f.WarnOfDamage(result.Warnings)
	return result, err
}

// WarnOfDamage repeats on stderr the warnings that name damaged records.
func (f *Factory) WarnOfDamage(warnings []api.Warning) {
	for _, warning := range warnings {
		if warning.Code == api.WarningDamaged && f.NoteWarning(warning) {
			f.Warnf("%s", warning.Message)
		}
	}
}
