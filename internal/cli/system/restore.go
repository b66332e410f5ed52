package system

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newRestoreCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "restore FILE",
		GroupID: cmdutil.GroupSystem,
		Short:   "Fill an empty data directory from a backup",
		Long: `Fill an empty data directory from an archive that "pdppctl backup" wrote; -
means stdin. It restores everything or nothing, replaces nothing, and does not
start the daemon.

Everything is then as it was at the backup, including what you have revoked or
deleted since. Restore only your own archives: one can name programs to run as
connectors.`,
		Example: `  pdppctl restore pdpp.tar.gz
  pdppctl restore pdpp.tar.gz --home ~/pdpp-restored`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return runRestore(cmd.Context(), f, cmdutil.ExpandTilde(args[0]))
		},
	}
}

func runRestore(ctx context.Context, f *cmdutil.Factory, path string) error {
	if os.Getenv("PDPP_URL") != "" {
		return cmdutil.Usagef("A restore works on a data directory of this machine; unset PDPP_URL.")
	}
	dir, err := f.Home()
	if err != nil {
		return err
	}
	archive := f.IO.In
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return cmdutil.Usagef("%s cannot be read: %v.", path, errors.Unwrap(err))
		}
		defer file.Close()
		archive = file
	} else if f.IO.InIsTerminal() {
		return cmdutil.Usagef("- reads the archive from stdin, so it needs a pipe or a file there.")
	}
	progress := f.IO.Progress("Restoring")
	result, err := daemonctl.Offline[api.Restoration](ctx, dir, "restore", archive)
	progress.Stop()
	if err != nil {
		return err
	}
	return f.Print(result, func(w *ui.Writer) {
		w.Field("outcome", w.Good("restored"))
		w.Field("home", result.Home)
		w.Field("backed_up_at", ui.Time(result.CreatedAt))
		printBackup(w, result.Backup)
		w.Sayf("Connections, tokens and grants that you revoked or deleted after that time are back; end them again.")
		if _, err := os.Stat(dir.KeyFile()); err != nil {
			w.Sayf("The archive holds no key. All records are readable, but stored passwords, sign-ins and signing secrets are not: copy the original key to %s before the daemon starts, or enter them again.", dir.KeyFile())
		}
		printFindings(w, result.Findings)
	})
}
