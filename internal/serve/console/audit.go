package console

import (
	"cmp"
	"strings"

	"github.com/dustin/go-humanize"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const eventsPerPage = 50

type auditPage struct {
	Filter api.AuditFilter
	Rows   []auditRow
	Pager  pager
	// VerifyPath keeps the filter.
	VerifyPath string
}

// auditRow is an event in words.
type auditRow struct {
	api.AuditEvent
	What, Who, Detail string
	// Outcome is the badge's text, which says more than the status where that alone would mislead.
	Outcome string
	Tone    tone
	// JobID is the batch job that the event is about, or part of.
	JobID string
}

func showAudit(v *visit) error {
	p := auditPage{Filter: api.AuditFilter{
		ConnectionID: strings.TrimSpace(v.query("connection_id")), Status: v.query("status"),
		Text: strings.TrimSpace(cmp.Or(v.query("q"), v.query("type"))), Page: api.Page{Limit: eventsPerPage, Cursor: v.query("cursor")},
	}}
	p.VerifyPath = v.here("verify", "1")
	events, err := v.client.Audit(v.Context(), p.Filter)
	if err != nil {
		return err
	}
	p.Rows, p.Pager = v.auditRows(events.Data), v.pager(events.NextCursor)
	shown := page{Template: "audit", Title: "Audit log", Section: "audit", Data: p}
	if v.query("verify") != "" {
		verdict, err := v.client.VerifyAudit(v.Context())
		if err != nil {
			return v.showRefused(shown, err)
		}
		shown.Banner = verdictBanner(verdict)
	}
	return v.show(shown)
}

func verdictBanner(verdict api.AuditVerification) *banner {
	if !verdict.Valid {
		text := "The chain breaks after " + count(int64(verdict.BrokenAt)-1, "event") + ": the next was altered or removed."
		return &banner{Tone: bad, Code: "chain_broken", Title: "The log has been altered", Text: text, Command: "pdppctl audit verify"}
	}
	return &banner{Tone: good, Code: "chain_valid", Title: "The log is intact", Text: "Checked " + count(int64(verdict.EventCount), "event") + "; each matches the hash of the one before."}
}

func (v *visit) auditRows(events []api.AuditEvent) []auditRow {
	rows := make([]auditRow, len(events))
	for i, event := range events {
		row := auditRow{
			AuditEvent: event, What: audit.Name(event), Who: v.actorName(event), Detail: eventDetail(event.Data),
			Outcome: words(event.Status), Tone: toneOf(event.Status), JobID: event.Data.JobID,
		}
		if event.ObjectType == "job" {
			row.JobID = event.ObjectID
		}
		if failed := event.Data.FailedCount; failed > 0 {
			row.Outcome, row.Tone = humanize.Comma(failed)+" of "+humanize.Comma(event.Data.ConnectionCount)+" failed", bad
		}
		if event.Data.Error != nil && event.Data.Reason == string(api.OutcomeAlreadyRevoked) {
			row.Outcome, row.Tone = "Already revoked", neutral
		}
		rows[i] = row
	}
	return rows
}

func (v *visit) actorName(event api.AuditEvent) string {
	switch kind := caller.Kind(event.Data.ActorKind); {
	case kind == caller.Session && event.ActorID == v.Caller.ID:
		return "You"
	case kind == caller.Session && event.ActorID == auth.HostSubject:
		return "This machine’s owner"
	case kind == caller.Session:
		return "Member " + event.ActorID
	case kind == caller.System:
		return "The daemon"
	}
	return cmp.Or(event.Data.ClientName, words(event.Data.ActorKind))
}

func eventDetail(data api.AuditData) string {
	switch {
	case data.Error != nil:
		return ""
	case data.DeletionSummary != nil:
		return count(data.DeletionSummary.DeletedRecordCount, "record") + " erased"
	case data.ProviderOutcome != "":
		return "Provider: " + strings.ToLower(atProvider(data.ProviderOutcome))
	case data.TargetResource == "job":
		return count(data.ConnectionCount, "connection")
	case data.Reason != "":
		return words(data.Reason)
	case data.RecordCount != nil:
		return count(*data.RecordCount, "record")
	case data.ConnectionCount > 0:
		return count(data.ConnectionCount, "connection")
	}
	return ""
}
