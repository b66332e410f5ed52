package system

import (
	"context"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func addSnapshot(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts backupOptions) (err error) {
	request := api.NewSnapshot{BackupOptions: opts.request, Folder: absolute(opts.path), Keep: opts.keep, BeginAgain: opts.beginAgain}
	var added api.AddedSnapshot
	progress := f.IO.Progress("Backing up")
	for range backupAttempts {
		added, err = c.AddSnapshot(ctx, request)
		if api.CodeOf(err) != api.CodeConnectionChanged {
			break
		}
	}
	progress.Stop()
	if err != nil {
		return err
	}
	warnOfDamage(f, added.Backup)
	if added.NotPruned != "" {
		f.Warnf("Earlier snapshots, or their files, were not removed: %s.", added.NotPruned)
	}
	return f.Print(added, func(w *ui.Writer) {
		w.Field("outcome", w.Good("saved"))
		w.Field("path", added.Path)
		w.Field("snapshot", snapshotTime(added.CreatedAt))
		w.Field("added", ui.Bytes(added.SizeBytes))
		printBackup(w, added.Backup)
		w.Field("snapshot_count", added.SnapshotCount)
		if added.FreedBytes > 0 {
			w.Field("removed", ui.Count(added.RemovedSnapshotCount, "snapshot")+", "+ui.Bytes(added.FreedBytes))
		}
		w.Field("keyring", added.Keyring)
		if added.SnapshotCount+added.RemovedSnapshotCount == 1 {
			w.Sayf("%s Keep the keyring safe, on another disk than the data directory, and apart from the folder.", w.Warn("This folder is useless without its keyring."))
		}
		printForgetting(w, added.Forgetting)
	})
}

// announceForgetting says what --forget-erased will cost, before anything is done.
func announceForgetting(ctx context.Context, f *cmdutil.Factory, c *client.Client, path string) error {
	keyrings, err := c.Keyrings(ctx)
	if err != nil {
		return err
	}
	for _, keyring := range keyrings.Data {
		if ids := keyring.HoldsErasedConnectionIDs; len(ids) > 0 && sameName(keyring.Path, path) {
			f.IO.Err.Sayf("Once this backup is checked, all earlier backups made with %s lose %s, in every copy of them.", keyring.Path, nameConnections(ctx, c, ids))
			return nil
		}
	}
	f.IO.Err.Sayf("No backup made with this keyring holds erased records, so there is nothing to forget.")
	return nil
}

func nameConnections(ctx context.Context, c *client.Client, ids []string) string {
	var named []string
	for _, id := range ids {
		// One in another org goes by its id alone.
		if conn, err := c.Connection(ctx, id); err == nil {
			id = conn.DisplayName + " (" + id + ")"
		}
		named = append(named, id)
	}
	return strings.Join(named, ", ")
}

func printForgetting(w *ui.Writer, done api.Forgetting) {
	if len(done.ForgottenConnectionIDs) > 0 {
		w.Field("gone_from_earlier_backups", strings.Join(done.ForgottenConnectionIDs, ", "))
		w.Sayf("Only this backup has them now, so copy it to wherever you keep the others. If you keep a spare keyring that \"pdppctl keyrings list\" does not show, replace it too: it opens the erased records, and not this backup.")
	}
	printHoldingErased(w, done.KeyringsHoldingErased)
}
