package system

import (
	"cmp"
	"context"
	"strings"
	"time"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// snapshotTime writes a time so that --at takes it back.
func snapshotTime(t time.Time) string { return t.Local().Format(time.DateTime) }

// parseAt returns the last instant of the day, minute or second that text names.
func parseAt(text string) (time.Time, error) {
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day.AddDate(0, 0, 1).Add(-time.Nanosecond), nil
	}
	spans := map[string]time.Duration{"2006-01-02T15:04": time.Minute, "2006-01-02T15:04:05": time.Second, time.RFC3339: time.Second}
	for layout, span := range spans {
		at, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), time.Local)
		if err == nil && at.Nanosecond() == 0 {
			return at.Add(span - time.Nanosecond), nil
		} else if err == nil {
			return at, nil
		}
	}
	return time.Time{}, cmdutil.Usagef(`--at takes a time such as 2026-03-02, "2026-03-02 21:30" or 2026-03-02T21:30:00Z.`)
}

// inspect runs one of pdppd's commands that read a backup and touch no home.
func inspect[T any](ctx context.Context, f *cmdutil.Factory, command string, opts restoreOptions) (result T, err error) {
	dir, err := f.Home()
	if err != nil {
		return result, err
	}
	defer f.IO.Progress("Reading the backup").Stop()
	return daemonctl.Offline[T](ctx, dir, command, opts.archive, opts.originFlags()...)
}

func listSnapshots(ctx context.Context, f *cmdutil.Factory, opts restoreOptions) error {
	list, err := inspect[api.List[api.Snapshot]](ctx, f, "snapshots", opts)
	if err != nil {
		return err
	}
	return f.Print(list, func(w *ui.Writer) { printSnapshots(w, list.Data) })
}

func printSnapshots(w *ui.Writer, snapshots []api.Snapshot) {
	table := w.Table(ui.Column{Header: "TIME"}, ui.Column{Header: "CONNECTIONS", Right: true}, ui.Column{Header: "RECORDS", Right: true},
		ui.Column{Header: "ADDED", Right: true}, ui.Column{Header: "NOTE", Flex: true})
	for _, snapshot := range snapshots {
		var note any = ui.None
		switch {
		case snapshot.Problem != "":
			note = w.Bad("damaged")
		case len(snapshot.GoneConnectionIDs) > 0:
			note = "has lost " + strings.Join(snapshot.GoneConnectionIDs, ", ")
		case snapshot.DamagedCount > 0:
			note = w.Warn("made with --skip-damaged")
		}
		if snapshot.Version == "" {
			table.Row(snapshotTime(snapshot.CreatedAt), ui.None, ui.None, ui.None, note)
		} else {
			table.Row(snapshotTime(snapshot.CreatedAt), ui.Number(snapshot.ConnectionCount), ui.Number(snapshot.RecordCount), ui.Bytes(snapshot.AddedBytes), note)
		}
	}
	table.Flush()
}

func checkBackup(ctx context.Context, f *cmdutil.Factory, opts restoreOptions) error {
	report, err := inspect[api.BackupCheck](ctx, f, "check-backup", opts)
	if err != nil {
		return err
	}
	err = f.Print(report, func(w *ui.Writer) {
		if report.Intact {
			w.Field("outcome", w.Good("intact"))
		} else {
			w.Field("outcome", w.Bad("damaged"))
		}
		w.Field("read", ui.Bytes(report.SizeBytes))
		if len(report.Snapshots) > 0 {
			w.Printf("\n")
			printSnapshots(w, report.Snapshots)
		}
		for _, damage := range report.Damage {
			printDamage(w, damage)
		}
		if !report.Intact && opts.folder != "" {
			w.Printf("\n")
			w.Sayf("Put back sound copies of these files if you have any. Otherwise move them out of the folder and back up again: the new snapshot then saves afresh what they held.")
		}
	})
	if err == nil && !report.Intact {
		return cmdutil.ExitStatus(cmdutil.ExitFailed)
	}
	return err
}

func printDamage(w *ui.Writer, damage api.BackupDamage) {
	w.Printf("\n")
	if damage.File == "" {
		w.Sayf("The archive %s, so it cannot be restored. Use another copy of it.", damage.Problem)
		return
	}
	w.Sayf("%s %s.", w.Bad(damage.File), damage.Problem)
	var times []string
	for _, at := range damage.Snapshots {
		times = append(times, snapshotTime(at))
	}
	w.Item("costs", "%s", cmp.Or(strings.Join(times, ", "), "no snapshot"))
}
