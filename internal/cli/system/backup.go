package system

import (
	"cmp"
	"context"
	"errors"
	"io"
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
}

type savedBackup struct {
	api.Backup
	Path      string `json:"path"`
	SizeBytes int64  `json:"size_bytes"`
}

func newBackupCmd(f *cmdutil.Factory) *cobra.Command {
	var opts backupOptions
	cmd := &cobra.Command{
		Use:     "backup FILE",
		GroupID: cmdutil.GroupSystem,
		Short:   "Save everything to one archive",
		Long: `Save every connection, with its records and attachments, and all grants,
tokens, schedules and audit events to one archive, while the daemon runs. It
holds no records of deleted connections. FILE is readable only by you, and
appears only once it is complete and on disk; - means stdout.

A plain archive is not encrypted, and a later delete does not reach it. With
--keyring it is sealed under keys in that small file, and is useless without it.
Deleting a connection overwrites its key there, and so erases it from every copy
of the archive. Deleting or purging a single record does not reach any archive.

Without --include-key the stored passwords and sign-ins in an archive cannot be
read, so keep a copy of the key somewhere else.`,
		Example: `  pdppctl backup pdpp.tar.gz
  pdppctl backup ~/Dropbox/monday.pdpp --keyring /media/stick/pdpp.keyring
  pdppctl backup - --include-key | age --passphrase > pdpp.tar.gz.age`,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.path = cmdutil.ExpandTilde(args[0])
			if opts.request.Keyring = absolute(opts.request.Keyring); cmd.Flags().Changed("keyring") && opts.request.Keyring == "" {
				return cmdutil.Usagef("--keyring takes the name of a file.")
			}
			return runBackup(cmd.Context(), f, opts)
		},
	}
	cmd.Flags().StringVar(&opts.request.Keyring, "keyring", "", "Seal it under the keys in `FILE`, which is made if need be")
	cmd.Flags().BoolVar(&opts.request.IncludeKey, "include-key", false, "Add the key, and connectors' own logins")
	cmd.Flags().BoolVar(&opts.request.SkipDamaged, "skip-damaged", false, "Leave out what cannot be read, instead of failing")
	cmd.Flags().BoolVar(&opts.overwrite, "overwrite", false, "Replace FILE if it exists")
	return cmd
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
	saved, err := saveBackup(ctx, f, c, opts)
	if _, coded := errors.AsType[*api.Error](err); err != nil && !coded && ctx.Err() == nil {
		err = api.Errorf(codeBackupFailed, "Cannot back up: %v.", err)
	}
	if err != nil {
		return err
	}
	if saved.DamagedCount > 0 {
		f.Warnf(`%s could not be saved whole; "pdppctl doctor" says which.`, ui.Count(saved.DamagedCount, "connection"))
	}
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
			w.Sayf("Deleting a connection erases it from every copy of the archive. Deleting or purging a single record does not reach it.")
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
	return saved, err
}

func printBackup(w *ui.Writer, backup api.Backup) {
	w.Field("connection_count", backup.ConnectionCount)
	w.Field("record_count", backup.RecordCount)
	w.Field("attachment_count", backup.BlobCount)
	w.Field("key_included", backup.KeyIncluded)
}
