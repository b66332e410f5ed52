package system

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newDoctorCmd(f *cmdutil.Factory) *cobra.Command {
	var recount bool
	cmd := &cobra.Command{
		Use:     "doctor",
		GroupID: cmdutil.GroupSystem,
		Short:   "Check the data directory, and say how to mend it",
		Long: `Check the stores, attachments, counts, audit chain, key, file modes and
leftovers. Each finding comes with the way to mend it, and any finding makes
the exit code 1. It reads everything and changes nothing.

With no daemon running, it checks the files without starting one, so it also
works when the daemon cannot start.`,
		Example: `  pdppctl doctor
  pdppctl doctor --jq '.findings[].command'`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runDoctor(cmd.Context(), f, recount) },
	}
	cmd.Flags().BoolVar(&recount, "recount", false, "First take the listed counts from the stores again")
	return cmd
}

func runDoctor(ctx context.Context, f *cmdutil.Factory, recount bool) error {
	if recount {
		c, err := f.Client(ctx)
		if err != nil {
			return err
		}
		result, err := c.Recount(ctx)
		if err != nil {
			return err
		}
		f.IO.Err.Sayf("Corrected the counts of %s.", ui.Count(len(result.ConnectionIDs), "connection"))
	}
	checkup, err := examine(ctx, f)
	if err != nil {
		return err
	}
	err = f.Print(checkup, func(w *ui.Writer) {
		if checkup.Healthy {
			w.Field("outcome", w.Good("healthy"))
		} else {
			w.Field("outcome", w.Bad("unhealthy"))
		}
		w.Field("connection_count", checkup.ConnectionCount)
		w.Field("record_count", checkup.RecordCount)
		w.Field("attachment_count", checkup.BlobCount)
		w.Field("audit_event_count", checkup.AuditEventCount)
		if checkup.UnsealedCount > 0 {
			w.Field("awaiting_conversion", checkup.UnsealedCount)
		}
		if checkup.Erasure.Message != "" {
			w.Field("overwrites", checkup.Erasure.Overwrites)
			w.Sayf("%s", w.Faint(checkup.Erasure.Message))
		}
		printSandbox(w, checkup.Sandbox)
		printBackupStatus(w, checkup.Backups)
		printFindings(w, checkup.Findings)
	})
	if err == nil && !checkup.Healthy {
		return cmdutil.ExitStatus(cmdutil.ExitFailed)
	}
	return err
}

// examine reads the files itself only for a caller whom a session would admit:
// a token is never a way to see more.
func examine(ctx context.Context, f *cmdutil.Factory) (api.Checkup, error) {
	who, err := f.Caller()
	if err != nil {
		return api.Checkup{}, err
	}
	if who.URL == "" && who.Token == "" && who.Login.Email == "" {
		dir, err := f.Home()
		if err != nil {
			return api.Checkup{}, err
		}
		if running, _ := daemonctl.Settled(ctx, dir); !running {
			defer f.IO.Progress("Checking").Stop()
			return daemonctl.Offline[api.Checkup](ctx, dir, "doctor", nil)
		}
	}
	c, err := f.Client(ctx)
	if err != nil {
		return api.Checkup{}, err
	}
	defer f.IO.Progress("Checking").Stop()
	checkup, err := c.Doctor(ctx)
	if api.CodeOf(err) == api.CodeStoreCorrupt {
		// Without control.db the daemon cannot even tell who is asking.
		return api.Checkup{Object: "checkup", Findings: []api.Finding{{
			Check: api.CheckStores, Message: err.Error(),
			Mend: "Stop the daemon, and check the files without it.", Command: "pdppctl daemon stop && pdppctl doctor",
		}}}, nil
	}
	return checkup, err
}

func printBackupStatus(w *ui.Writer, status *api.BackupStatus) {
	if status == nil {
		return
	}
	last := "never"
	if at := status.LastBackupAt; at != nil {
		last = ui.Time(*at) + " (" + ui.Ago(*at) + ")"
	}
	w.Field("last_backup", last)
	printHoldingErased(w, status.KeyringsHoldingErased)
	if hidden := status.KeyringsHoldingErasedCount - len(status.KeyringsHoldingErased); hidden > 0 {
		w.Sayf("%s", w.Warn("The backups made with "+ui.Count(hidden, "keyring")+" still hold erased records."))
	}
}

func printHoldingErased(w *ui.Writer, keyrings []string) {
	for _, path := range keyrings {
		w.Sayf("%s Add --forget-erased to the next one.", w.Warn("The backups made with "+path+" still hold erased records."))
	}
}

func printFindings(w *ui.Writer, findings []api.Finding) {
	if len(findings) > 0 {
		w.Field("finding_count", len(findings))
	}
	for _, finding := range findings {
		w.Printf("\n")
		w.Sayf("%s %s", w.Bad(finding.Check+":"), finding.Message)
		if finding.Path != "" {
			w.Item("path", "%s", finding.Path)
		}
		w.Item("mend", "%s", finding.Mend)
		if finding.Command != "" {
			// Not wrapped, so that it can be pasted.
			w.Printf("  %s       %s\n", w.Faint("run"), w.Command(finding.Command))
		}
	}
}
