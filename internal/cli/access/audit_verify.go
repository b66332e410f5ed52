package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newAuditVerifyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "verify",
		Short: "Check that no event was altered or removed",
		Long: `Check the audit log's hash chain, and exit 1 if it is broken. Someone who can
write to the data directory could rewrite the whole chain; keep the head hash
elsewhere to notice that too.`,
		Example: "  pdppctl audit verify",
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			progress := f.IO.Progress("Checking the audit log")
			result, err := c.VerifyAudit(ctx)
			progress.Stop()
			if err != nil {
				return err
			}
			err = f.Print(result, func(w *ui.Writer) {
				if result.Valid {
					w.Field("outcome", w.Good("valid"))
					w.Field("event_count", result.EventCount)
					w.Field("head", result.Head)
					return
				}
				w.Field("outcome", w.Bad("broken"))
				w.Field("broken_at", result.BrokenAt)
				w.Sayf("Event %d was altered or removed; those before it are intact.", result.BrokenAt)
			})
			if err == nil && !result.Valid {
				return cmdutil.ExitStatus(cmdutil.ExitFailed)
			}
			return err
		}),
	}
}
