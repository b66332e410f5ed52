package audit

import (
	"cmp"
	"encoding/json"
	"iter"
	"strings"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const defaultPage = 100

// List returns the events that c may see and the filter keeps, newest first.
func (l *Log) List(c caller.Caller, filter api.AuditFilter) (api.List[api.AuditEvent], error) {
	events, next, err := l.page(c, filter, true)
	return api.NewList(events, next), err
}

func checkFilter(filter api.AuditFilter) error {
	if filter.Status != "" && filter.Status != Succeeded && filter.Status != Failed {
		return api.Invalid("status", "The status must be %s or %s.", Succeeded, Failed)
	}
	if !filter.Until.IsZero() && filter.Until.Before(filter.Since) {
		return api.Invalid("until", "until is before since, so nothing could match.")
	}
	return nil
}

func (l *Log) page(c caller.Caller, filter api.AuditFilter, newestFirst bool) (events []api.AuditEvent, next string, err error) {
	if err := checkFilter(filter); err != nil {
		return nil, "", err
	}
	err = l.db.View(func(tx *controldb.Tx) (err error) {
		events, next, err = controldb.Page(filter.Page, defaultPage,
			func(after string) iter.Seq2[string, api.AuditEvent] {
				return decoded(entries(tx, filter, controldb.Range{After: after, Reverse: newestFirst}))
			},
			func(e api.AuditEvent) bool { return c.Sees(e.SubjectID, e.ProjectID) && matches(filter, e) })
		return err
	})
	return events, next, err
}

// entries scans the narrowest index that the filter allows.
func entries(tx *controldb.Tx, filter api.AuditFilter, r controldb.Range) iter.Seq2[string, controldb.AuditEntry] {
	switch {
	case filter.TraceID != "":
		r.Prefix = controldb.Key(filter.TraceID, "")
		return controldb.Audit.Via(tx, controldb.AuditByTrace, r)
	case filter.RunID != "" || filter.GrantID != "":
		r.Prefix = controldb.Key(cmp.Or(filter.RunID, filter.GrantID), "")
		return controldb.Audit.Via(tx, controldb.AuditTimelines, r)
	case filter.ConnectionID != "":
		r.Prefix = controldb.Key(filter.ConnectionID, "")
		return controldb.Audit.Via(tx, controldb.AuditByConnection, r)
	case filter.Type != "":
		return tx.EventsOfTypes(func(eventType string) bool { return hasType(eventType, filter.Type) }, r)
	}
	return controldb.Audit.Scan(tx, r)
}

// hasType reports whether a type has the wanted part between its dots.
func hasType(eventType, wanted string) bool {
	return strings.Contains("."+eventType+".", "."+wanted+".")
}

// decoded passes over an entry that is not an event; Verify reports it.
func decoded(entries iter.Seq2[string, controldb.AuditEntry]) iter.Seq2[string, api.AuditEvent] {
	return func(yield func(string, api.AuditEvent) bool) {
		for key, entry := range entries {
			event := api.AuditEvent{Hash: entry.Hash, Version: api.AuditVersion, SubjectType: "subject"}
			if json.Unmarshal(entry.Event, &event) != nil {
				continue
			}
			event.RecordedAt = event.OccurredAt
			if !yield(key, event) {
				return
			}
		}
	}
}

func matches(f api.AuditFilter, e api.AuditEvent) bool {
	return (f.ConnectionID == "" || e.Data.ConnectionID == f.ConnectionID) &&
		(f.Type == "" || hasType(e.EventType, f.Type)) &&
		(f.ClientID == "" || e.ClientID == f.ClientID || e.ObjectID == f.ClientID) &&
		(f.GrantID == "" || e.GrantID == f.GrantID) &&
		(f.RunID == "" || e.RunID == f.RunID) &&
		(f.ConnectorKey == "" || e.Data.ConnectorKey == f.ConnectorKey) &&
		(f.Text == "" || mentions(e, f.Text)) &&
		(f.Status == "" || e.Status == f.Status) &&
		!e.OccurredAt.Before(f.Since) &&
		(f.Until.IsZero() || e.OccurredAt.Before(f.Until))
}

func mentions(e api.AuditEvent, text string) bool {
	fields := []string{
		e.EventType, e.EventID, e.TraceID, e.RequestID, e.ActorID, e.ObjectID, e.GrantID, e.RunID,
		e.Data.ConnectionID, e.Data.JobID, e.Data.DisplayName, e.Data.ClientName, Name(e),
	}
	return strings.Contains(strings.ToLower(strings.Join(fields, "\n")), strings.ToLower(text))
}

// Verify recomputes the whole chain.
func (l *Log) Verify() (api.AuditVerification, error) {
	result := api.AuditVerification{Object: "audit_verification"}
	var verified uint64
	err := l.db.View(func(tx *controldb.Tx) error {
		result.EventCount = controldb.Audit.LastSeq(tx)
		for key, entry := range tx.WholeLog() {
			if key != controldb.SeqKey(verified+1) || entry.Hash != link(result.Head, entry.Event) {
				result.BrokenAt = verified + 1
				break
			}
			verified, result.Head = verified+1, entry.Hash
		}
		return nil
	})
	if err != nil && api.CodeOf(err) != api.CodeStoreCorrupt {
		return result, err
	}
	if result.Valid = verified == result.EventCount && result.BrokenAt == 0; !result.Valid {
		result.BrokenAt, result.Head = verified+1, ""
	}
	return result, nil
}
