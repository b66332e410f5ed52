package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newConnectionsCompactCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "compact [ID]",
		Short: "Erase deleted and replaced records from disk",
		Long: `Copy a connection's records under a fresh key, and destroy the old key. That
erases the records that were deleted or replaced, and gives back their room.
Reads and collection go on meanwhile, and the disk needs room for the copy.

The daemon does this by itself soon after you delete a record, and when over
half of a store is dead.`,
		Example:           `  pdppctl connections compact cin_7k2m9xq4`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: cmdutil.Outcome(f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			result, err := f.Compact(ctx, c, args[0])
			if err != nil {
				return err
			}
			return f.Print(result, func(w *ui.Writer) {
				w.Field("outcome", w.Good("compacted"))
				w.Field("connection_id", result.ConnectionID)
				w.Field("record_count", result.RecordCount)
				w.Field("size_before", ui.Bytes(result.SizeBytesBefore))
				w.Field("size", ui.Bytes(result.SizeBytes))
				w.Field("audit_event_id", result.AuditEventID)
			})
		})),
	}
}
