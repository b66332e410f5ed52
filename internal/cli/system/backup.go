package system

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const (
	codeBackupFailed api.Code = "backup_failed"

	// backupAttempts allows for deletes, each of which spoils a backup under way.
	backupAttempts = 5
)

type backupOptions struct {
	path      string
	overwrite bool
	request   api.BackupOptions

	incremental, beginAgain bool
	keep                    int
}

type savedBackup struct {
	api.Backup
	api.Forgetting
	Path      string `json:"path"`
	SizeBytes int64  `json:"size_bytes"`
}

func newBackupCmd(f *cmdutil.Factory) *cobra.Command {
	var opts backupOptions
	cmd := &cobra.Command{
		Use:     "backup FILE|DIR",
		GroupID: cmdutil.GroupSystem,
		Short:   "Save everything to one archive, or to a folder of snapshots",
		Long: `Save every connection, with its records and attachments, and all grants,
tokens, schedules and audit events to one archive, while the daemon runs. It
holds no records of deleted connections. FILE is readable only by you, and
appears only once it is complete and on disk; - means stdout.

A plain archive is not encrypted, and a later delete does not reach it. With
--keyring it is sealed under keys in that small file, and is useless without it.
Deleting a connection overwrites its key there, and so erases it from every copy
of the archive.

With --incremental, a snapshot is added to the folder DIR, and costs only what
has changed. The files there are sealed and never change, so rsync or a sync
client can carry them elsewhere.

Records that you erase stay in the backups made before. --forget-erased saves
their connections under new keys, checks the backup, and overwrites the old
keys. All earlier backups made with that keyring lose those connections.

Without --include-key the stored passwords and sign-ins in an archive cannot be
read, so keep a copy of the key somewhere else.`,
		Example: `  pdppctl backup pdpp.tar.gz
  pdppctl backup ~/Dropbox/monday.pdpp --keyring /media/stick/pdpp.keyring
  pdppctl backup nightly --keyring pdpp.keyring --incremental --keep 30
  pdppctl backup - --include-key | age --passphrase > pdpp.tar.gz.age`,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.path = cmdutil.ExpandTilde(args[0])
			if opts.request.Keyring = absolute(opts.request.Keyring); cmd.Flags().Changed("keyring") && opts.request.Keyring == "" {
				return cmdutil.Usagef("--keyring takes the name of a file.")
			}
			if err := opts.check(cmd.Flags().Changed("keep")); err != nil {
				return err
			}
			return runBackup(cmd.Context(), f, opts)
		},
	}
	cmd.Flags().StringVar(&opts.request.Keyring, "keyring", "", "Seal it under the keys in `FILE`, which is made if need be")
	cmd.Flags().BoolVar(&opts.request.IncludeKey, "include-key", false, "Add the key, and connectors' own logins")
	cmd.Flags().BoolVar(&opts.request.SkipDamaged, "skip-damaged", false, "Leave out what cannot be read, instead of failing")
	cmd.Flags().BoolVar(&opts.overwrite, "overwrite", false, "Replace FILE if it exists")
	cmd.Flags().BoolVar(&opts.incremental, "incremental", false, "Add a snapshot to the folder DIR")
	cmd.Flags().IntVar(&opts.keep, "keep", 0, "Then remove all but the newest `N` snapshots")
	cmd.Flags().BoolVar(&opts.beginAgain, "begin-again", false, "Accept that DIR has lost its earlier snapshots")
	cmd.Flags().BoolVar(&opts.request.ForgetErased, "forget-erased", false, "Make earlier backups lose what you have erased")
	return cmd
}

func (o backupOptions) check(keepGiven bool) error {
	switch {
	case o.request.Keyring == "" && (o.incremental || o.request.ForgetErased):
		return cmdutil.Usagef("--incremental and --forget-erased need --keyring FILE.")
	case !o.incremental && (keepGiven || o.beginAgain):
		return cmdutil.Usagef("--keep and --begin-again are for a folder of snapshots, so they need --incremental.")
	case keepGiven && o.keep < 1:
		return cmdutil.Usagef("--keep takes the number of snapshots to keep, which is at least 1.")
	case o.incremental && (o.overwrite || o.path == "-" || o.path == ""):
		return cmdutil.Usagef("--incremental adds to a folder, so it takes the name of one, and cannot go with --overwrite.")
	case o.request.ForgetErased && o.path == "-":
		return cmdutil.Usagef("--forget-erased reads the backup back before it overwrites a key, so it needs a file and not stdout.")
	}
	return nil
}

func runBackup(ctx context.Context, f *cmdutil.Factory, opts backupOptions) error {
	if opts.path == "-" && (f.WantsJSON() || f.IO.Out.IsTerminal()) {
		return cmdutil.Usagef("- writes the archive itself to stdout, so it needs a pipe or a file there, and cannot go with --json or --jq.")
	}
	if opts.request.Keyring != "" && sameName(opts.path, opts.request.Keyring) {
		return cmdutil.Usagef("The archive and the keyring must be two files.")
	}
	if token, _ := f.Token(); token != "" {
		return api.Errorf(api.CodePermission, "A backup holds every org's data, so no token may make one.").
			Next("Run it as the daemon's own user, without PDPP_TOKEN or --token-file.")
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	if opts.request.ForgetErased {
		if err := announceForgetting(ctx, f, c, opts.request.Keyring); err != nil {
			return err
		}
	}
	if opts.incremental {
		return addSnapshot(ctx, f, c, opts)
	}
	saved, err := saveBackup(ctx, f, c, opts)
	if _, coded := errors.AsType[*api.Error](err); err != nil && !coded && ctx.Err() == nil {
		err = api.Errorf(codeBackupFailed, "Cannot back up: %v.", err)
	}
	if err != nil {
		return err
	}
	warnOfDamage(f, saved.Backup)
	if saved.Keyring != "" && opts.path != "-" && sameName(filepath.Dir(opts.path), filepath.Dir(saved.Keyring)) {
		f.Warnf("The keyring is in the archive's folder. If you copy or sync that folder, a delete will not reach the copy.")
	}
	if opts.path == "-" {
		if saved.KeyringCreated {
			f.IO.Err.Sayf("The archive is useless without the new keyring %s, so keep that safe.", saved.Keyring)
		}
		return nil
	}
	return f.Print(saved, func(w *ui.Writer) {
		w.Field("outcome", w.Good("saved"))
		w.Field("path", saved.Path)
		w.Field("size", ui.Bytes(saved.SizeBytes))
		printBackup(w, saved.Backup)
		switch {
		case saved.Keyring != "":
			w.Field("keyring", saved.Keyring)
			w.Sayf("%s Keep the keyring safe, on another disk than the data directory, and apart from the archive.", w.Warn("This archive is useless without its keyring."))
			w.Sayf("Deleting a connection erases it from every copy of the archive. Erasing a single record reaches it only through a later backup with --forget-erased.")
			printForgetting(w, saved.Forgetting)
		case saved.KeyIncluded:
			w.Sayf("Whoever has this file can read your records and use your stored credentials.")
		default:
			w.Sayf("Whoever has this file can read your records. Stored credentials also need the key, which --include-key adds.")
		}
	})
}

// sameName reports whether two paths lead to one place, where there need be no file yet.
func sameName(a, b string) bool {
	resolve := func(path string) string {
		path = absolute(path)
		if real, err := filepath.EvalSymlinks(path); err == nil {
			return real
		}
		folder, _ := filepath.EvalSymlinks(filepath.Dir(path))
		return filepath.Join(cmp.Or(folder, filepath.Dir(path)), filepath.Base(path))
	}
	return resolve(a) == resolve(b)
}

func saveBackup(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts backupOptions) (saved savedBackup, err error) {
	write := func(w io.Writer) (err error) {
		saved.Backup, err = c.Backup(ctx, opts.request, w)
		return err
	}
	saved.Path = opts.path
	if opts.path == "-" {
		err = write(f.IO.Out)
		return saved, err
	}
	if info, err := os.Stat(opts.path); err == nil && info.IsDir() {
		return saved, fmt.Errorf("%s is a folder; name a file in it, or add a snapshot to it with --incremental", opts.path)
	}
	dir, _ := f.Home() // PDPP_URL needs none
	target := export.Target{Path: opts.path, Overwrite: opts.overwrite}
	if err := target.Check(dir); err != nil {
		return saved, err
	}
	progress := f.IO.Progress("Backing up")
	defer progress.Stop()
	for range backupAttempts {
		saved.SizeBytes, err = export.SaveFile(target, func(bytes int64) { progress.Update("Backing up: "+ui.Bytes(bytes), 0, 0) }, write)
		if api.CodeOf(err) != api.CodeConnectionChanged {
			break
		}
	}
	if err != nil || !opts.request.ForgetErased {
		return saved, err
	}
	progress.Update("Checking the backup", 0, 0)
	archive, err := os.Open(opts.path)
	if err != nil {
		return saved, err
	}
	defer archive.Close()
	saved.Forgetting, err = c.ForgetErased(ctx, opts.request.Keyring, archive)
	return saved, err
}

func warnOfDamage(f *cmdutil.Factory, saved api.Backup) {
	if saved.DamagedCount > 0 {
		f.Warnf(`%s could not be saved whole; "pdppctl doctor" says which.`, ui.Count(saved.DamagedCount, "connection"))
	}
}

func printBackup(w *ui.Writer, backup api.Backup) {
	w.Field("connection_count", backup.ConnectionCount)
	w.Field("record_count", backup.RecordCount)
	w.Field("attachment_count", backup.BlobCount)
	w.Field("key_included", backup.KeyIncluded)
}
