package system

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type restoreOptions struct {
	// Either archive or folder is set.
	archive                io.Reader
	folder                 string
	keyring, connection    string
	at                     time.Time
	endAccess, skipDamaged bool
	check, list            bool
}

// originFlags tells pdppd which backup to read.
func (o restoreOptions) originFlags() (flags []string) {
	if o.keyring != "" {
		flags = append(flags, "--keyring", o.keyring)
	}
	if o.folder != "" {
		flags = append(flags, "--folder", o.folder)
	}
	if !o.at.IsZero() {
		flags = append(flags, "--at", o.at.UTC().Format(time.RFC3339Nano))
	}
	if o.skipDamaged {
		flags = append(flags, "--skip-damaged")
	}
	return flags
}

func newRestoreCmd(f *cmdutil.Factory) *cobra.Command {
	var opts restoreOptions
	var at string
	cmd := &cobra.Command{
		Use:     "restore FILE|DIR",
		GroupID: cmdutil.GroupSystem,
		Short:   "Fill an empty data directory from a backup",
		Long: `Fill an empty data directory from an archive that "pdppctl backup" wrote, or
from the newest snapshot in its folder; - means stdin. It restores everything or
nothing, replaces nothing, and does not start the daemon.

Everything is then as it was at the backup, including the tokens, grants,
devices and members that you have ended since. The restore lists them all, and
with --end-access it ends them. A connection deleted since comes back too,
unless the backup was made with a keyring. Restore only your own archives: one
can name programs to run as connectors.

With --connection, one connection is added to the data directory in use, under a
new id, and nothing else changes.

--list and --check restore nothing and write nothing. --check reads all of the
backup, names what is damaged and the snapshots that it costs, and then exits
with code 1.`,
		Example: `  pdppctl restore pdpp.tar.gz
  pdppctl restore pdpp.tar.gz --home ~/pdpp-restored --end-access
  pdppctl restore monday.pdpp --keyring /media/stick/pdpp.keyring
  pdppctl restore nightly --keyring pdpp.keyring --at 2026-03-02
  pdppctl restore nightly --keyring pdpp.keyring --check
  pdppctl restore pdpp.tar.gz --connection Mail`,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			one, timed := cmd.Flags().Changed("connection"), cmd.Flags().Changed("at")
			switch {
			case one && opts.endAccess:
				return cmdutil.Usagef("--connection brings back no token, grant or schedule, so it cannot go with --end-access.")
			case opts.check && opts.list, (opts.check || opts.list) && (one || timed || opts.endAccess || opts.skipDamaged):
				return cmdutil.Usagef("--check and --list each cover the whole backup and restore nothing, so they go only with --keyring.")
			case timed:
				if opts.at, err = parseAt(at); err != nil {
					return err
				}
			}
			opts.keyring = absolute(opts.keyring)
			return runRestore(cmd.Context(), f, cmdutil.ExpandTilde(args[0]), one, opts)
		},
	}
	cmd.Flags().StringVar(&opts.keyring, "keyring", "", "The keyring `FILE` that the backup was made with")
	cmd.Flags().BoolVar(&opts.endAccess, "end-access", false, "End every credential, remove members and pause schedules")
	cmd.Flags().StringVar(&opts.connection, "connection", "", "Bring back only the connection that had this `ID` or name")
	cmd.Flags().StringVar(&at, "at", "", "Take the newest snapshot that is no later than `TIME`")
	cmd.Flags().BoolVar(&opts.skipDamaged, "skip-damaged", false, "Do without a folder's damaged attachments and originals")
	cmd.Flags().BoolVar(&opts.list, "list", false, "Only list the folder's snapshots")
	cmd.Flags().BoolVar(&opts.check, "check", false, "Only read it all, and say what is damaged")
	return cmd
}

func runRestore(ctx context.Context, f *cmdutil.Factory, path string, one bool, opts restoreOptions) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
		opts.folder = absolute(path)
	} else {
		archive, err := openArchive(f, path)
		if err != nil {
			return err
		}
		defer archive.Close()
		opts.archive = archive
	}
	switch {
	case opts.folder == "" && (opts.list || opts.skipDamaged || !opts.at.IsZero()):
		return cmdutil.Usagef("--list, --at and --skip-damaged are for the folder of an incremental backup, and this is a single archive.")
	case opts.list:
		return listSnapshots(ctx, f, opts)
	case opts.check:
		return checkBackup(ctx, f, opts)
	case one:
		return restoreConnection(ctx, f, opts)
	}
	return restoreHome(ctx, f, opts)
}

func openArchive(f *cmdutil.Factory, path string) (io.ReadCloser, error) {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, cmdutil.Usagef("%s cannot be read: %v.", path, errors.Unwrap(err))
		}
		return file, nil
	} else if f.IO.InIsTerminal() {
		return nil, cmdutil.Usagef("- reads the archive from stdin, so it needs a pipe or a file there.")
	} else if file, ok := f.IO.In.(*os.File); ok {
		return file, nil // which a child process can read for itself
	}
	return io.NopCloser(f.IO.In), nil
}

func restoreHome(ctx context.Context, f *cmdutil.Factory, opts restoreOptions) error {
	if os.Getenv("PDPP_URL") != "" {
		return cmdutil.Usagef("A restore works on a data directory of this machine; unset PDPP_URL.")
	}
	dir, err := f.Home()
	if err != nil {
		return err
	}
	flags := opts.originFlags()
	if opts.endAccess {
		flags = append(flags, "--end-access")
	}
	progress := f.IO.Progress("Restoring")
	result, err := daemonctl.Offline[api.Restoration](ctx, dir, "restore", opts.archive, flags...)
	progress.Stop()
	if err != nil {
		return err
	}
	return f.Print(result, func(w *ui.Writer) {
		w.Field("outcome", w.Good("restored"))
		w.Field("home", result.Home)
		w.Field("backed_up_at", ui.Time(result.CreatedAt))
		printBackup(w, result.Backup)
		w.Field("left_out_as_deleted", strings.Join(result.ErasedConnectionIDs, ", "))
		if lost := result.SupersededConnectionIDs; len(lost) > 0 {
			w.Field("left_out_as_superseded", strings.Join(lost, ", "))
			w.Sayf("A later backup saved those without their erased records. Add them from it with --connection ID.")
		}
		if result.Keyring == "" {
			w.Sayf("Connections and records that you deleted or revoked after that time are back.")
		} else {
			w.Sayf("Records that you deleted, and connections that you revoked, after that time are back. Deleting a connection here also erases it from the backups of %s.", result.Keyring)
		}
		if _, err := os.Stat(dir.KeyFile()); err != nil {
			w.Sayf("The archive holds no key. All records are readable, but stored passwords, sign-ins and signing secrets are not: copy the original key to %s before the daemon starts, or enter them again.", dir.KeyFile())
		}
		for _, id := range result.WaitingRuleIDs {
			w.Sayf(`A rule erases and keeps out nothing until you run "pdppctl rules resume %s".`, id)
		}
		printAccess(w, result)
		printFindings(w, result.Findings)
	})
}

func printAccess(w *ui.Writer, result api.Restoration) {
	if len(result.Access) == 0 {
		return
	}
	w.Printf("\n")
	if result.AccessEnded {
		w.Sayf("These were in force at the backup. The members are removed, the schedules paused, and the rest ended:")
	} else {
		w.Sayf("%s", w.Warn("These are in force again, even if you ended them after the backup:"))
	}
	table := w.Table(ui.Column{Header: "KIND"}, ui.Column{Header: "ID"}, ui.Column{Header: "NAME", Flex: true}, ui.Column{Header: "ISSUER OR ROLE", Flex: true})
	for _, access := range result.Access {
		origin := access.Role
		if access.Issuer != nil {
			origin = access.Issuer.String()
		}
		table.Row(access.Kind, access.ID, cmp.Or(access.Name, ui.None), cmp.Or(origin, ui.None))
	}
	table.Flush()
	if !result.AccessEnded {
		w.Sayf("End those that should stay ended. To end them all, restore into another directory with --end-access.")
	}
}

func restoreConnection(ctx context.Context, f *cmdutil.Factory, opts restoreOptions) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	progress := f.IO.Progress("Restoring")
	request := api.ConnectionRestoreOptions{Connection: opts.connection, Keyring: opts.keyring, Folder: opts.folder, At: opts.at, SkipDamaged: opts.skipDamaged}
	result, err := c.RestoreConnection(ctx, request, opts.archive)
	progress.Stop()
	if err != nil {
		return err
	}
	if result.Damaged {
		f.Warnf(`Part of this connection was already damaged when the backup was made, or is damaged in it; "pdppctl doctor" says which.`)
	}
	return f.Print(result, func(w *ui.Writer) {
		w.Field("outcome", w.Good("restored"))
		w.Field("connection_id", result.ConnectionID)
		w.Field("name", result.DisplayName)
		w.Field("restored_from", result.RestoredFrom)
		w.Field("backed_up_at", ui.Time(result.BackedUpAt))
		w.Field("record_count", result.RecordCount)
		w.Field("attachment_count", result.BlobCount)
		w.Sayf("It is a new connection, with no schedule, grant, device or sign-in.")
		w.Next("pdppctl connections show %s", result.ConnectionID)
	})
}
