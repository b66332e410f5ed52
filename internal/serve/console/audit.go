package console

import (
	"cmp"
	"strings"

	"pdpp/internal/core/auth"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const eventsPerPage = 50

type auditPage struct {
	Filter api.AuditFilter
	Rows   []auditRow
	Pager  pager
}

// auditRow is an event in words.
type auditRow struct {
	api.AuditEvent
	What, Who, Detail string
}

func showAudit(v *visit) error {
	p := auditPage{Filter: api.AuditFilter{
		ConnectionID: strings.TrimSpace(v.query("connection_id")), Type: strings.ToLower(strings.TrimSpace(v.query("type"))), Status: v.query("status"),
		Page: api.Page{Limit: eventsPerPage, Cursor: v.query("cursor")},
	}}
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
		rows[i] = auditRow{AuditEvent: event, What: eventName(event), Who: v.actorName(event), Detail: eventDetail(event.Data)}
	}
	return rows
}

// eventName is the action asked for, which reads right whether or not it was refused.
func eventName(event api.AuditEvent) string {
	switch event.Data.Operation {
	case "login":
		return "Sign in"
	case "logout":
		return "Sign out"
	case "run_now":
		return "Request a run"
	case "start_run", "finish_run", "":
		return words(event.EventType)
	}
	return words(event.Data.Operation)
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
	case data.Reason != "":
		return words(data.Reason)
	case data.RecordCount != nil:
		return count(*data.RecordCount, "record")
	case data.ConnectionCount > 0:
		return count(data.ConnectionCount, "connection")
	}
	return ""
}
