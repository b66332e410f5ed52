package system

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// logWindow is how much of the log's end is read.
const logWindow = 8 << 20

type daemonLogsOptions struct {
	lines  uint
	follow bool
}

func newDaemonLogsCmd(f *cmdutil.Factory) *cobra.Command {
	var opts daemonLogsOptions
	cmd := &cobra.Command{
		Use:   "logs",
		Short: "Show the end of the daemon's log",
		Long: `Show the log of a daemon that pdppctl or launchd started; under systemd, use
journalctl --user -u pdppd. What connectors say is in "pdppctl runs logs".`,
		Example: `  pdppctl daemon logs
  pdppctl daemon logs --lines 10 --follow`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runDaemonLogs(cmd.Context(), f, opts) },
	}
	cmd.Flags().UintVarP(&opts.lines, "lines", "n", 100, "Show the last `N` lines")
	cmd.Flags().BoolVarP(&opts.follow, "follow", "f", false, "Keep showing new lines until Ctrl-C")
	return cmd
}

func runDaemonLogs(ctx context.Context, f *cmdutil.Factory, opts daemonLogsOptions) error {
	if opts.follow && f.WantsJSON() {
		return cmdutil.Usagef("--follow never ends, so it cannot go with --json or --jq.")
	}
	dir, err := f.Home()
	if err != nil {
		return err
	}
	file, err := os.Open(dir.Log())
	if errors.Is(err, fs.ErrNotExist) {
		return f.Print(api.NewList[string](nil, ""), func(*ui.Writer) {
			f.IO.Err.Sayf("There is no log: pdppctl has not started a daemon on %s.", dir)
		})
	} else if err != nil {
		return err
	}
	defer file.Close()
	lines, err := lastLines(file, opts.lines)
	if err != nil {
		return err
	}
	if older, err := os.Open(dir.OlderLog()); err == nil {
		defer older.Close()
		before, err := lastLines(older, opts.lines-uint(len(lines)))
		if err != nil {
			return err
		}
		lines = append(before, lines...)
	}
	err = f.Print(api.NewList(lines, ""), func(w *ui.Writer) {
		for _, line := range lines {
			w.Printf("%s\n", line)
		}
	})
	if err != nil || !opts.follow {
		return err
	}
	return followLog(ctx, ui.CleanStream(f.IO.Out), file)
}

// followLog copies what is added to file, and to each file that takes its name.
func followLog(ctx context.Context, out io.Writer, file *os.File) error {
	defer func() { _ = file.Close() }()
	for ctx.Err() == nil {
		time.Sleep(cmdutil.FollowEvery)
		// Looking before copying means that the last lines of a rotated file are not missed.
		reading, _ := file.Stat()
		named, statErr := os.Stat(file.Name())
		if _, err := io.Copy(out, file); err != nil {
			return err
		}
		if statErr == nil && !os.SameFile(reading, named) {
			if next, err := os.Open(file.Name()); err == nil {
				_ = file.Close()
				file = next
			}
		}
	}
	return nil
}

// lastLines leaves the file at its end.
func lastLines(file *os.File, n uint) ([]string, error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil || size == 0 || n == 0 {
		return nil, err
	}
	text := make([]byte, min(size, logWindow))
	if _, err := file.ReadAt(text, size-int64(len(text))); err != nil {
		return nil, err
	}
	lines := ui.CleanLines(string(text))
	return lines[uint(len(lines))-min(n, uint(len(lines))):], nil
}
