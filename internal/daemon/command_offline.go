package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/core/backup"
	"pdpp/internal/core/doctor"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// offline makes cmd do work on a home that has no daemon, for pdppctl, which
// links no store. It prints the result, or the error envelope, as JSON.
func offline[T any](cmd *cobra.Command, work func(ctx context.Context, dir home.Dir) (T, error)) *cobra.Command {
	flag := cmd.Flags().String("home", "", "data `directory` (default $PDPP_HOME, else pdpp in the XDG data directory)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		syscall.Umask(0o077)
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
		defer stop()
		var result any
		dir, err := home.Resolve(*flag)
		if err == nil {
			result, err = work(ctx, dir)
		}
		if err != nil {
			result = api.ErrorEnvelope{Error: offlineError(err)}
		}
		return errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(result))
	}
	return cmd
}

func offlineError(err error) *api.Error {
	if coded, ok := errors.AsType[*api.Error](err); ok {
		return coded
	}
	if busy, ok := errors.AsType[*home.BusyError](err); ok {
		return api.Errorf(api.CodeInvalidState, "pdppd (pid %d) is using %s.", busy.PID, busy.Home).Next("pdppctl daemon stop")
	}
	return api.Errorf(api.CodeStorageFailed, "The data directory cannot be used: %v.", err)
}

func newDoctorCommand() *cobra.Command {
	return offline(&cobra.Command{
		Use:     "doctor",
		Short:   `Check a home that has no daemon, as "pdppctl doctor" does, and print JSON`,
		Example: "  pdppd doctor --home ~/pdpp",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, dir home.Dir) (api.Checkup, error) {
		if _, err := os.Stat(string(dir)); errors.Is(err, fs.ErrNotExist) {
			return api.Checkup{Object: "checkup", Healthy: true, Findings: []api.Finding{}}, nil
		}
		lock, err := dir.Lock()
		if err != nil {
			return api.Checkup{}, err
		}
		defer func() { _ = lock.Release() }()
		return doctor.CheckStopped(ctx, dir)
	})
}

// originFlags name the backup that a command reads, which is otherwise on standard input.
type originFlags struct {
	backup.Origin
}

func (o *originFlags) add(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVar(&o.Keyring, "keyring", "", "the keyring `file` that the backup was made with")
	cmd.Flags().StringVar(&o.Folder, "folder", "", "the `directory` of an incremental backup")
	return cmd
}

func (o *originFlags) open(ctx context.Context) backup.Origin {
	origin := o.Origin
	for _, path := range []*string{&origin.Keyring, &origin.Folder} {
		if full, err := filepath.Abs(*path); err == nil && *path != "" {
			*path = full
		}
	}
	if origin.Folder != "" {
		return origin
	}
	// Through a pipe, so that a signal ends a read that would block.
	archive, feed := io.Pipe()
	go func() {
		_, err := io.Copy(feed, os.Stdin)
		feed.CloseWithError(err)
	}()
	context.AfterFunc(ctx, func() { feed.CloseWithError(ctx.Err()) })
	origin.Archive = archive
	return origin
}

func newRestoreCommand() *cobra.Command {
	var origin originFlags
	var opts backup.RestoreOptions
	cmd := offline(&cobra.Command{
		Use:     "restore",
		Short:   `Fill an empty home from the backup on standard input, as "pdppctl restore" does, and print JSON`,
		Example: "  pdppd restore --home ~/pdpp < pdpp.tar.gz",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, dir home.Dir) (result api.Restoration, err error) {
		if err := backup.CheckEmpty(dir); err != nil {
			return result, err
		}
		if err := dir.Create(); err != nil {
			return result, err
		}
		lock, err := dir.Lock()
		if err != nil {
			return result, err
		}
		defer func() { _ = lock.Release() }()
		opts.Cascade = deleteCascade()
		return backup.Restore(ctx, dir, origin.open(ctx), opts)
	})
	cmd.Flags().TimeVar(&origin.At, "at", time.Time{}, []string{time.RFC3339Nano}, "take the newest snapshot that is no later than this `time`")
	cmd.Flags().BoolVar(&origin.SkipDamaged, "skip-damaged", false, "do without the folder's damaged attachments and originals")
	cmd.Flags().BoolVar(&opts.EndAccess, "end-access", false, "end every credential and pause every schedule")
	return origin.add(cmd)
}

func newCheckBackupCommand() *cobra.Command {
	var origin originFlags
	return origin.add(offline(&cobra.Command{
		Use:     "check-backup",
		Short:   `Read all of a backup, as "pdppctl restore --check" does, and print JSON`,
		Example: "  pdppd check-backup < pdpp.tar.gz",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, _ home.Dir) (api.BackupCheck, error) {
		return backup.Check(ctx, origin.open(ctx))
	}))
}

func newSnapshotsCommand() *cobra.Command {
	var origin originFlags
	return origin.add(offline(&cobra.Command{
		Use:     "snapshots",
		Short:   `List a folder's snapshots, as "pdppctl restore --list" does, and print JSON`,
		Example: "  pdppd snapshots --folder nightly --keyring pdpp.keyring",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, _ home.Dir) (api.List[api.Snapshot], error) {
		return backup.Snapshots(origin.open(ctx))
	}))
}
