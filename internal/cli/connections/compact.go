package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsCompactCmd(f *cmdutil.Factory) *cobra.Command {
	var drop bool
	var confirm cmdutil.Confirmation
	cmd := &cobra.Command{
		Use:   "compact [ID]",
		Short: "Erase deleted and replaced records from disk",
		Long: `Copy a connection's records under a fresh key, and destroy the old key. That
erases the records that were deleted or replaced, and gives back their room.
Reads and collection go on meanwhile, and the disk needs room for the copy.

The daemon does this by itself soon after you delete a record, and when over
half of a store is dead.

It stops at anything that it cannot read, and keeps the old key. --drop-damaged
shows what that is, and gives it up for good once you type the connection's id.`,
		Example: `  pdppctl connections compact cin_7k2m9xq4
  pdppctl connections compact cin_7k2m9xq4 --drop-damaged`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: cmdutil.Outcome(f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) (err error) {
			var result api.Compaction
			if drop {
				result, err = dropDamaged(ctx, f, c, args[0], confirm)
			} else {
				result, err = f.Compact(ctx, c, args[0])
			}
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
	cmd.Flags().BoolVar(&drop, "drop-damaged", false, "Give up for good what cannot be read")
	confirm.AddFlags(cmd)
	return cmd
}

func dropDamaged(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, confirm cmdutil.Confirmation) (api.Compaction, error) {
	damage, err := c.ConnectionDamage(ctx, id)
	if err != nil {
		return api.Compaction{}, err
	}
	if damage.RecordCount == 0 && damage.BlobCount == 0 && !damage.SettingsDamaged {
		return f.Compact(ctx, c, id)
	}
	if !confirm.Scripted() || !f.WantsJSON() {
		printDamage(f.IO.Err, damage)
	}
	opts := api.DropDamagedOptions{IfDamageID: damage.DamageID}
	if opts.ConfirmID, err = confirm.Answer(ctx, f.IO, id, "give this up for good"); err != nil {
		return api.Compaction{}, err
	}
	return f.Rewrite(ctx, c, id, func() (api.Compaction, error) { return c.DropDamaged(ctx, id, opts) })
}

func printDamage(w *ui.Writer, damage api.Damage) {
	const mostNamed = 10
	w.Sayf("%s of %s", w.Bold("Give up what cannot be read"), damage.ConnectionID)
	if damage.RecordCount > 0 {
		w.Item("Loses", "%s", w.Bad(ui.Count(damage.RecordCount, "record")))
		named := damage.Records[:min(len(damage.Records), mostNamed)]
		for _, name := range named {
			w.Item("", "%s", name)
		}
		if rest := damage.RecordCount - int64(len(named)); rest > 0 && len(named) > 0 {
			w.Item("", "and %d more", rest)
		}
	}
	if damage.BlobCount > 0 {
		w.Item("Loses", "%s", w.Bad(ui.Count(damage.BlobCount, "attachment")))
	}
	if damage.SettingsDamaged {
		w.Item("Loses", "%s", w.Bad("some settings, checkpoints or run messages"))
	}
	w.Item("Undo", "none; a file that is put back later cannot be opened")
	w.Printf("\n")
}
