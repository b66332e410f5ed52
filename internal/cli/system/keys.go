package system

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newKeysCmd(f *cmdutil.Factory) *cobra.Command {
	return cmdutil.Parent(cmdutil.GroupSystem, "keys", "Move the keys that seal the connections", newKeysMoveCmd(f), newKeysClaimCmd(f))
}

func printKeysChange(w *ui.Writer, outcome string, change api.KeysChange) {
	w.Field("outcome", w.Good(outcome))
	w.Field("path", change.Path)
	w.Field("key_count", change.KeyCount)
	w.Field("audit_event_id", change.AuditEventID)
}

func newKeysMoveCmd(f *cmdutil.Factory) *cobra.Command {
	move := func(c *client.Client, ctx context.Context, path string) (api.KeysChange, error) {
		return c.MoveKeys(ctx, absolute(path))
	}
	return &cobra.Command{
		Use:   "move DIR",
		Short: "Move the keys to another folder, and overwrite the old ones",
		Long: `Move the keys to another folder, such as one on another disk, and overwrite the
old ones where they lie. "mv" would leave them readable on the old device. The
home remembers the new folder, so PDPP_KEYS_DIR is not needed.

In a copy of a home, this makes keys of its own and leaves the original's alone.`,
		Example: "  pdppctl keys move /media/stick/pdpp-keys",
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, move, func(w *ui.Writer, change api.KeysChange) {
			printKeysChange(w, "moved", change)
			if change.KeptCount > 0 {
				w.Sayf("%s also stay in %s, for the home that owns them.", ui.Count(change.KeptCount, "key"), change.PreviousPath)
			} else if change.KeyCount > 0 {
				w.Sayf("The old keys in %s were overwritten.", change.PreviousPath)
			}
		}))),
	}
}

func newKeysClaimCmd(f *cmdutil.Factory) *cobra.Command {
	var confirm cmdutil.Confirmation
	claim := func(c *client.Client, ctx context.Context, path string) (api.KeysChange, error) {
		if err := confirm.Check(f.IO, ui.Quote(path)); err != nil {
			return api.KeysChange{}, err
		}
		if !confirm.Scripted() {
			f.IO.Err.Sayf("This home will use, and destroy, the keys of its connections in %s.", absolute(path))
			f.IO.Err.Sayf("Another home that still needs them will lose those connections. Keys in the folder that it used before are no longer reached by a delete.")
		}
		if _, err := confirm.Ask(ctx, f.IO, path, "claim it"); err != nil {
			return api.KeysChange{}, err
		}
		return c.ClaimKeys(ctx, absolute(path))
	}
	cmd := &cobra.Command{
		Use:   "claim DIR",
		Short: "Take over a keys folder whose home is gone",
		Long: `Make DIR this home's keys folder as it is, with the keys there that open its
connections. Use it when this home replaces one that is gone, when you moved
the folder by hand, or to begin a new folder when the old one is lost.

You are asked to type DIR. Scripts pass --yes and --confirm-id DIR instead.`,
		Example: "  pdppctl keys claim /media/stick/pdpp-keys",
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, claim, func(w *ui.Writer, change api.KeysChange) {
			printKeysChange(w, "claimed", change)
			w.Next("pdppctl doctor")
		}))),
	}
	confirm.AddFlags(cmd)
	return cmd
}
