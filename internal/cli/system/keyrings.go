package system

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newKeyringsCmd(f *cmdutil.Factory) *cobra.Command {
	return cmdutil.Parent(cmdutil.GroupSystem, "keyrings", "Manage the keyrings of erasable backups",
		newKeyringsListCmd(f), newKeyringsAddCmd(f), newKeyringsForgetCmd(f))
}

// absolute is for a path that the daemon opens. It leaves "" alone.
func absolute(path string) string {
	if full, err := filepath.Abs(cmdutil.ExpandTilde(path)); err == nil && path != "" {
		return full
	}
	return path
}

func newKeyringsListCmd(f *cmdutil.Factory) *cobra.Command {
	fetch := func(c *client.Client, ctx context.Context, _ api.Page) (api.List[api.Keyring], error) {
		return c.Keyrings(ctx)
	}
	return &cobra.Command{
		Use:     "list",
		Short:   "List the keyrings that a delete reaches",
		Example: "  pdppctl keyrings list",
		RunE: cmdutil.ListAll(f, fetch, cmdutil.Listing[api.Keyring]{
			Columns: []ui.Column{{Header: "PATH", Flex: true, Least: 40}, {Header: "STATUS"}, {Header: "KEYS", Right: true}, {Header: "PENDING", Right: true}, {Header: "LAST BACKUP", Optional: true}},
			Row: func(w *ui.Writer, keyring api.Keyring) []any {
				status, last := w.Good("reachable"), ui.None
				switch {
				case keyring.Damaged:
					status = w.Bad("damaged")
				case !keyring.Reachable:
					status = w.Warn("unreachable")
				case len(keyring.LostConnectionIDs) > 0:
					status = w.Warn("incomplete")
				}
				if keyring.LastBackupAt != nil {
					last = ui.Ago(*keyring.LastBackupAt)
				}
				return []any{keyring.Path, status, len(keyring.ConnectionIDs), len(keyring.PendingConnectionIDs), last}
			},
			Empty: `No keyrings. "pdppctl backup FILE --keyring FILE" makes one.`,
		}),
	}
}

func newKeyringsAddCmd(f *cmdutil.Factory) *cobra.Command {
	add := func(c *client.Client, ctx context.Context, path string) (api.Keyring, error) {
		return c.AddKeyring(ctx, absolute(path))
	}
	return &cobra.Command{
		Use:   "add FILE",
		Short: "Tell the daemon of a keyring that you moved or copied",
		Long: `Tell the daemon of a keyring that you moved or copied, so that deletes reach it.
The connections that you have deleted already are erased from it at once.`,
		Example: "  pdppctl keyrings add /media/spare/pdpp.keyring",
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, add, func(w *ui.Writer, keyring api.Keyring) {
			w.Field("outcome", w.Good("added"))
			w.Field("path", keyring.Path)
			w.Field("connection_count", len(keyring.ConnectionIDs))
		}))),
	}
}

func newKeyringsForgetCmd(f *cmdutil.Factory) *cobra.Command {
	forget := func(c *client.Client, ctx context.Context, path string) (api.Keyring, error) {
		return c.ForgetKeyring(ctx, absolute(path))
	}
	return &cobra.Command{
		Use:   "forget FILE",
		Short: "Stop looking for a keyring that is moved or destroyed",
		Long: `Stop looking for a keyring that is moved or destroyed. If the file still exists,
it stays as it is, and deletes no longer reach the backups that it opens.`,
		Example: "  pdppctl keyrings forget /media/stick/pdpp.keyring",
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, forget, func(w *ui.Writer, keyring api.Keyring) {
			w.Field("outcome", w.Good("forgotten"))
			w.Field("path", keyring.Path)
			if len(keyring.PendingConnectionIDs) > 0 {
				w.Sayf("%s", w.Warn("If that file still exists anywhere, it still opens the backups of "+strings.Join(keyring.PendingConnectionIDs, ", ")+"."))
			}
		}))),
	}
}
