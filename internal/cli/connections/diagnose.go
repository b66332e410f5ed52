package connections

import (
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsDiagnoseCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "diagnose [ID]",
		Short: "Say why a connection is unhealthy, and what to do",
		Long: `Say whether a connection is healthy and, if it is not, why and what to do.
It asks no provider and starts no run. It exits 0 whatever it finds.`,
		Example: `  pdppctl connections diagnose cin_7k2m9xq4
  pdppctl connections diagnose imap --jq .health.state`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE:              f.WithConnection(api.StatusActive, cmdutil.Call(f, (*client.Client).Diagnostics, printDiagnostics)),
	}
}

func printDiagnostics(w *ui.Writer, found api.Diagnostics) {
	w.Field("connection_id", found.ConnectionID)
	w.Field("display_name", found.DisplayName)
	w.Field("health", styledHealth(w, found.Health.State))
	if found.Health.ReasonCode != nil {
		w.Field("reason_code", *found.Health.ReasonCode)
	}
	if found.ActiveRunID != nil {
		w.Field("active_run_id", *found.ActiveRunID)
	}
	if run := found.LastRun; run != nil {
		w.Printf("%s %s, %s (%s)\n", w.Faint("last_run:"), w.Status(run.Status), ui.Ago(run.StartedAt), run.RunID)
	}
	w.Field("last_success_at", cmdutil.OptionalTime(found.Health.LastSuccessAt))
	if found.Schedule != nil {
		printSchedule(w, *found.Schedule)
	}
	for _, finding := range found.Findings {
		w.Printf("\n")
		w.Sayf("%s", strings.Join(ui.CleanLines(finding.Message), " "))
		if finding.Recovery != nil {
			w.Next("%s", finding.Recovery.NextStep)
		}
	}
}

func styledHealth(w *ui.Writer, state api.HealthState) ui.Styled {
	switch state {
	case api.HealthBlocked, api.HealthNeedsAttention:
		return w.Bad(state)
	case api.HealthCoolingOff, api.HealthDegraded:
		return w.Warn(state)
	}
	return w.Status(state)
}
