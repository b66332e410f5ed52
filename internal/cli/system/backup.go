package system

import (
	"context"
	"errors"
	"io"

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

The archive is not encrypted. Without --include-key the stored passwords and
sign-ins in it cannot be read, so keep a copy of the key somewhere else.`,
		Example: `  pdppctl backup pdpp.tar.gz
  pdppctl backup - --include-key | age --passphrase > pdpp.tar.gz.age`,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.path = cmdutil.ExpandTilde(args[0])
			return runBackup(cmd.Context(), f, opts)
		},
	}
	cmd.Flags().BoolVar(&opts.request.IncludeKey, "include-key", false, "Add the key, and connectors' own logins")
	cmd.Flags().BoolVar(&opts.request.SkipDamaged, "skip-damaged", false, "Leave out what cannot be read, instead of failing")
	cmd.Flags().BoolVar(&opts.overwrite, "overwrite", false, "Replace FILE if it exists")
	return cmd
}

func runBackup(ctx context.Context, f *cmdutil.Factory, opts backupOptions) error {
	if opts.path == "-" && (f.WantsJSON() || f.IO.Out.IsTerminal()) {
		return cmdutil.Usagef("- writes the archive itself to stdout, so it needs a pipe or a file there, and cannot go with --json or --jq.")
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
	if opts.path == "-" {
		return nil
	}
	return f.Print(saved, func(w *ui.Writer) {
		w.Field("outcome", w.Good("saved"))
		w.Field("path", saved.Path)
		w.Field("size", ui.Bytes(saved.SizeBytes))
		printBackup(w, saved.Backup)
		if saved.KeyIncluded {
			w.Sayf("Whoever has this file can read your records and use your stored credentials.")
		} else {
			w.Sayf("Whoever has this file can read your records. Stored credentials also need the key, which --include-key adds.")
		}
	})
}

func saveBackup(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts backupOptions) (saved savedBackup, err error) {
	write := func(w io.Writer) (err error) {
		saved.Backup, err = c.Backup(ctx, opts.request, w)
		return err
	}
	if saved.Path = opts.path; opts.path == "-" {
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
