package records

import (
	"cmp"
	"fmt"
	"time"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func printErasePlan(w *ui.Writer, plan api.ErasePlan) {
	w.Printf("%s\n", w.Bold("Erase "+ui.Count(plan.RecordCount, "record")))
	list := func(label string, lines []string) {
		for _, line := range lines {
			w.Item(label, "%s", line)
			label = ""
		}
	}
	var parts, uploads, parties, sample, grants []string
	for _, part := range plan.Connections {
		line := fmt.Sprintf("%s in %s (%s), which keeps %s", ui.Number(part.RecordCount), part.DisplayName, part.ConnectionID, ui.Number(part.KeptCount))
		if part.Status == api.StatusRevoked {
			line += " and is revoked"
		}
		parts = append(parts, line)
		if part.ErasesUpload {
			uploads = append(uploads, "the file uploaded to "+part.DisplayName+" is erased whole, since it holds them in the clear; its other records stay")
		}
	}
	for _, party := range plan.Parties {
		parties = append(parties, fmt.Sprintf("%s (%s)", party.Name, ui.Number(party.RecordCount)))
	}
	for _, result := range plan.Sample {
		sample = append(sample, sampleLine(result, w.Width()))
	}
	for _, grant := range plan.Grants {
		grants = append(grants, grant.ClientName+" ("+grant.GrantID+") could read them")
	}
	list("Erases", parts)
	list("Upload", uploads)
	if plan.EarliestAt != nil {
		w.Item("Dates", "%s to %s", plan.EarliestAt.Format(time.DateOnly), plan.LatestAt.Format(time.DateOnly))
	}
	list("Parties", parties)
	list("Sample", sample)
	list("Grants", grants)
	list("Leaves", messagesOf(plan.NotReached))
	for _, warning := range plan.Warnings {
		w.Item("Warning", "%s", w.Warn(warning.Message))
	}
	if plan.Rule != "" {
		w.Item("Rule", "%s", w.Warn(plan.Rule))
	}
	w.Item("Undo", "none")
	w.Printf("\n")
}

func sampleLine(result api.SearchResult, width int) string {
	const labelRoom = 14
	day := "no date   "
	if result.AllDay {
		day = result.OccurredAt.Format(time.DateOnly)
	} else if result.OccurredAt != nil {
		day = result.OccurredAt.Local().Format(time.DateOnly) //nolint:gosmopolitan // the owner's own day
	}
	return ansi.Truncate(day+"  "+ui.Clean(cmp.Or(result.Title, result.Preview, result.Snippet.Text, result.RecordKey)), max(width-labelRoom, 30), "…")
}

func messagesOf(warnings []api.Warning) (messages []string) {
	for _, warning := range warnings {
		messages = append(messages, warning.Message)
	}
	return messages
}

func printWarnings(w *ui.Writer, warnings []api.Warning) {
	for _, warning := range warnings {
		w.Sayf("%s %s", w.Warn("warning:"), warning.Message)
	}
}

func printDryRun(w *ui.Writer, plan api.ErasePlan, opts eraseOptions) {
	printErasePlan(w, plan)
	w.Field("outcome", "dry_run")
	w.Field("plan_id", plan.PlanID)
	w.Field("record_count", plan.RecordCount)
	if plan.Refusal != nil {
		w.Field("refusal", w.Warn(plan.Refusal.Code))
		cmdutil.Explain(w, "", plan.Refusal)
		return
	}
	w.Sayf("Nothing was changed.")
	if plan.RecordCount > 0 || plan.Rule != "" {
		w.Next("%s", opts.command)
	}
}

func printErasure(w *ui.Writer, erasure api.RecordErasure) {
	outcome := w.Good(erasure.Outcome)
	if erasure.Outcome != api.OutcomeErased {
		outcome = w.Warn(erasure.Outcome)
	}
	w.Field("outcome", outcome)
	w.Field("plan_id", erasure.PlanID)
	w.Field("deleted_record_count", erasure.DeletedRecordCount)
	w.Field("connection_count", len(erasure.Connections))
	w.Field("destroyed_key_count", erasure.DestroyedKeyCount)
	if erasure.OverwrittenBytes > 0 {
		w.Field("overwritten_bytes", erasure.OverwrittenBytes)
	}
	w.Field("rule_id", erasure.RuleID)
	w.Field("audit_event_id", erasure.AuditEventID)
	printWarnings(w, erasure.Warnings)
	if len(erasure.NotReached) > 0 {
		w.Sayf("These may still hold the records:")
	}
	for _, message := range messagesOf(erasure.NotReached) {
		w.Bullet(message)
	}
	for _, part := range erasure.Connections {
		if part.Pending != nil {
			cmdutil.Explain(w, "", part.Pending)
		}
	}
	if erasure.RuleID == "" && erasure.DeletedRecordCount > 0 {
		w.Sayf("They will not come back to these connections. To keep them out of new ones too, erase with --always.")
	}
}
