package teams

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// connectionsShown keeps a plan and its prompt on one screen.
const connectionsShown = 12

func scopeNoun(scope api.Scope) string { return strings.ReplaceAll(string(scope.Kind), "_", " ") }

// printScope lists up to most of a scope's connections, the active ones first.
func printScope(w *ui.Writer, verb string, plan api.RevokePreview, most int) {
	w.Sayf("%s the %s %s (%s), with %s", w.Bold(verb), scopeNoun(plan.Scope), w.Bold(plan.Scope.Name), plan.Scope.ID, ui.Count(plan.ConnectionCount, "connection"))
	if plan.ConnectionCount == 0 {
		return
	}
	conns := slices.SortedStableFunc(slices.Values(plan.Connections), func(a, b api.ScopedConnection) int { return cmp.Compare(a.Status, b.Status) })
	table := w.Table(ui.Column{Header: "  ID"}, ui.Column{Header: "NAME", Flex: true}, ui.Column{Header: "CONNECTOR", Flex: true},
		ui.Column{Header: "STATUS"}, ui.Column{Header: "RECORDS", Right: true})
	for _, conn := range conns[:min(most, len(conns))] {
		table.Row("  "+conn.ConnectionID, conn.DisplayName, conn.ConnectorKey, w.Status(conn.Status), ui.Number(conn.RecordCount))
	}
	table.Flush()
	if len(conns) > most {
		w.Printf("  %s\n", w.Faint(fmt.Sprintf(`and %s more; "jobs revoke --dry-run" lists them all`, ui.Number(len(conns)-most))))
	}
	w.Printf("\n")
}

func printJobPlan(w *ui.Writer, verb string, plan api.RevokePreview, localOnly bool, most int) {
	printScope(w, verb, plan, most)
	w.Item("Stops", "%s, with any run in progress", w.Bad(ui.Count(plan.ActiveCount, "active connection")))
	w.Item("Keeps", "%s, still readable; grants; the audit log", w.Bold(ui.Count(plan.RecordCount, "record")))
	if localOnly {
		w.Item("Providers", "are not asked, so any tokens stay valid there")
	} else {
		w.Item("Providers", "are asked to revoke any tokens; those sources must sign in again")
	}
}

// jobOutcome is a job's state in one word.
func jobOutcome(w *ui.Writer, job api.Job) ui.Styled {
	if job.Totals != nil && job.Totals.Failed > 0 {
		return w.Bad("completed_with_failures")
	}
	return w.Status(job.Status)
}

func printJob(w *ui.Writer, job api.Job) {
	w.Field("outcome", jobOutcome(w, job))
	w.Field("job_id", job.JobID)
	w.Field("retry_of", job.RetryOf)
	w.Field("retried_by", strings.Join(job.RetriedBy, ", "))
	w.Field(string(job.Scope.Kind)+"_id", job.Scope.ID)
	if job.Status == api.JobRunning {
		w.Field("connection_count", job.ConnectionCount)
		w.Sayf("%s.", describeJobProgress(*job.Progress))
		w.Next("pdppctl jobs status %s --wait", job.JobID)
		return
	}
	totals := job.Totals
	w.Field("revoked", totals.Revoked)
	w.Field("already_revoked", totals.AlreadyRevoked)
	w.Field("not_found", totals.NotFound)
	w.Field("failed", totals.Failed)
	var atProviders []string
	for _, outcome := range slices.Sorted(maps.Keys(totals.Provider)) {
		atProviders = append(atProviders, fmt.Sprintf("%d %s", totals.Provider[outcome], outcome))
	}
	w.Field("provider_outcomes", strings.Join(atProviders, ", "))
	if job.Trigger == api.JobScopeDelete {
		w.Field("scope_deleted", job.ScopeDeleted)
	}
	printJobRows(w, job.Items)
	printJobAdvice(w, job)
}

func printJobRows(w *ui.Writer, rows []api.JobItem) {
	if len(rows) == 0 {
		return
	}
	w.Printf("\n")
	table := w.Table(ui.Column{Header: "CONNECTION"}, ui.Column{Header: "NAME", Flex: true}, ui.Column{Header: "OUTCOME"}, ui.Column{Header: "PROVIDER OR ERROR"})
	for _, row := range rows {
		var detail any = ui.None
		if row.ErrorCode != nil {
			detail = *row.ErrorCode
		} else if row.ProviderOutcome != nil {
			detail = *row.ProviderOutcome
		}
		table.Row(row.ConnectionID, cmp.Or(row.DisplayName, ui.None), w.Status(row.Outcome), detail)
	}
	table.Flush()
	w.Printf("\n")
}

func printJobAdvice(w *ui.Writer, job api.Job) {
	totals := job.Totals
	switch notStopped := totals.Failed - totals.Provider[api.ProviderFailed]; {
	case notStopped > 0:
		w.Sayf("%s could not be revoked, and may still be collecting.", ui.Count(notStopped, "connection"))
	case totals.Failed > 0:
		w.Sayf("Collection has stopped, but %s may still be valid at the provider.", ui.Count(totals.Failed, "token"))
	case job.ConnectionCount == 0:
		w.Sayf("There was nothing to revoke.")
	default:
		w.Sayf("Collection has stopped, and the records are kept.")
	}
	if n := totals.Provider[api.ProviderUnsupported]; n > 0 {
		w.Sayf(`Withdraw %s at the provider yourself; "pdppctl connections revoke ID --at-provider" says where.`, ui.Count(n, "unsupported credential"))
	}
	if n := totals.Provider[api.ProviderSharedGrant]; n > 0 {
		w.Sayf("Left valid: %s whose grant an active connection outside the scope also uses.", ui.Count(n, "token"))
	}
	if totals.Failed == 0 {
		return
	}
	if job.Trigger == api.JobScopeDelete {
		w.Sayf("The %s stays until a retry succeeds.", scopeNoun(job.Scope))
	}
	w.Next("pdppctl jobs retry %s", job.JobID)
}
