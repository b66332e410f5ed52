package audit

import (
	"cmp"
	"iter"
	"slices"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Timeline returns the events of the filter's trace, run or grant, oldest first.
func (l *Log) Timeline(c caller.Caller, filter api.AuditFilter) (api.AuditTrace, error) {
	events, next, err := l.page(c, filter, false)
	if err != nil {
		return api.AuditTrace{}, err
	}
	if len(events) == 0 {
		return api.AuditTrace{}, api.Errorf(api.CodeNotFound, "The audit log knows no trace, run or grant %s.",
			ids.Mention(cmp.Or(filter.TraceID, filter.RunID, filter.GrantID))).Next("pdppctl audit list")
	}
	trace := api.AuditTrace{
		Object: "trace", TraceID: events[0].TraceID, Data: events, EventCount: len(events),
		Limit: min(cmp.Or(filter.Limit, defaultPage), controldb.MaxPage), TerminalStatus: events[len(events)-1].Status,
	}
	if next == "" {
		return trace, nil
	}
	filter.Page = api.Page{Limit: 1}
	last, _, err := l.page(c, filter, true)
	if len(last) == 1 {
		trace.TerminalStatus = last[0].Status
	}
	trace.NextCursor, trace.Truncated = &next, true
	return trace, err
}

// Traces lists the traces that have an event which the filter keeps, ordered
// by the newest such event.
func (l *Log) Traces(c caller.Caller, filter api.AuditFilter) (api.List[api.TraceSummary], error) {
	if err := checkFilter(filter); err != nil {
		return api.List[api.TraceSummary]{}, err
	}
	return controldb.Query(l.db, func(tx *controldb.Tx) (api.List[api.TraceSummary], error) {
		kept := func(e api.AuditEvent) bool { return c.Sees(e.SubjectID, e.ProjectID) && matches(filter, e) }
		newest := map[string]uint64{}
		heads, next, err := controldb.Page(filter.Page, defaultPage,
			func(after string) iter.Seq2[string, api.AuditEvent] {
				return decoded(entries(tx, filter, controldb.Range{After: after, Reverse: true}))
			},
			func(e api.AuditEvent) bool {
				if !kept(e) {
					return false
				}
				if newest[e.TraceID] == 0 {
					newest[e.TraceID] = newestKept(tx, e.TraceID, kept)
				}
				return e.Sequence == newest[e.TraceID]
			})
		summaries := make([]api.TraceSummary, len(heads))
		for i, head := range heads {
			summaries[i] = summarize(tx, c, head.TraceID)
		}
		return api.NewList(summaries, next), err
	})
}

func ofTrace(tx *controldb.Tx, traceID string, newestFirst bool) iter.Seq2[string, api.AuditEvent] {
	return decoded(entries(tx, api.AuditFilter{TraceID: traceID}, controldb.Range{Reverse: newestFirst}))
}

func newestKept(tx *controldb.Tx, traceID string, kept func(api.AuditEvent) bool) (sequence uint64) {
	for _, e := range ofTrace(tx, traceID, true) {
		if kept(e) {
			return e.Sequence
		}
	}
	return 0
}

func summarize(tx *controldb.Tx, c caller.Caller, traceID string) api.TraceSummary {
	summary := api.TraceSummary{Object: "trace_summary", TraceID: traceID}
	for _, e := range ofTrace(tx, traceID, false) {
		if !c.Sees(e.SubjectID, e.ProjectID) {
			continue
		}
		if summary.EventCount++; summary.EventCount == 1 {
			summary.FirstAt = e.OccurredAt
		}
		if !slices.Contains(summary.Kinds, e.EventType) {
			summary.Kinds = append(summary.Kinds, e.EventType)
		}
		summary.Status, summary.LastAt = e.Status, e.OccurredAt
	}
	return summary
}
