package reads

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// OpOccurrences is the listing of events by the times that they take place.
var OpOccurrences = readOp("list_occurrences")

const maxRuleWarnings = 20

// slot is where an occurrence stands in a list.
type slot struct {
	At         time.Time `json:"t"`
	Connection string    `json:"c"`
	Key        string    `json:"k"`
}

func (a slot) compare(b slot) int {
	return cmp.Or(a.At.Compare(b.At), strings.Compare(a.Connection, b.Connection), strings.Compare(a.Key, b.Key))
}

type slotted struct {
	slot
	occurrence api.Occurrence
}

// agenda keeps the first occurrences after a cursor, and one more to show that there are others.
type agenda struct {
	api.OccurrenceQuery
	after    slot
	found    []slotted
	warnings []api.Warning
}

// Occurrences lists the events that start in a range, with a series once for each
// time that it takes place. It is for owners: a grant's time limits test a series' first start.
func (s *Service) Occurrences(ctx context.Context, c caller.Caller, stream string, q api.OccurrenceQuery) (page api.List[api.Occurrence], err error) {
	switch {
	case c.Kind == caller.Client:
		return page, api.Errorf(api.CodePermission, "Occurrences are for owners; a grant reads the series as it is stored.")
	case q.Since.IsZero() || q.Until.IsZero():
		return page, api.Invalid("since", "Give since and until, since a series may never end.")
	case !q.Since.Before(q.Until):
		return page, api.Invalid("since", "The time range is empty: since must come before until.")
	}
	scope, err := s.Scope(c, stream, q.Source)
	if err != nil {
		return page, err
	}
	a := agenda{OccurrenceQuery: q}
	a.Limit, _ = PageLimit(q.Limit)
	bound := Purpose("occurrences", c, stream, q.ConnectionID, q.ConnectorID, q.ConnectorInstanceID, q.Since, q.Until)
	if err := s.OpenCursor(bound, q.Cursor, &a.after); err != nil {
		return page, err
	}
	for i := range scope.Slices {
		if err := a.addCalendar(ctx, &scope.Slices[i]); err != nil {
			return page, err
		}
	}
	next := ""
	a.trim()
	if len(a.found) > a.Limit {
		a.found = a.found[:a.Limit]
		if next, err = s.key.Seal(bound, a.found[a.Limit-1].slot); err != nil {
			return page, err
		}
	}
	var disclosure Disclosure
	var listed []api.Occurrence
	for _, f := range a.found {
		listed = append(listed, f.occurrence)
		disclosure.Add(f.Connection, stream, 1)
	}
	page = api.NewList(listed, next)
	page.Warnings = append(a.warnings, scope.Warnings()...)
	return page, s.Disclose(c, OpOccurrences, stream, disclosure)
}

func (a *agenda) trim() {
	slices.SortFunc(a.found, func(x, y slotted) int { return x.compare(y.slot) })
	a.found = a.found[:min(len(a.found), a.Limit+1)]
}

func (a *agenda) addCalendar(ctx context.Context, slice *grants.Slice) error {
	var series []event
	// moved holds, for each UID, the starts that a record of their own replaces.
	moved := map[string][]string{}
	err := slice.Each(ctx, func(entry recordlog.Entry) {
		e := event{key: strings.Clone(entry.Key)}
		if json.Unmarshal(entry.Data, &e) != nil {
			return
		}
		if e.RecurrenceID != "" {
			moved[e.UID] = append(moved[e.UID], e.RecurrenceID)
		}
		if e.RecurrenceID == "" && (e.RRule != "" || len(e.RDates) > 0) {
			series = append(series, e)
		} else {
			a.addEvent(slice, e, nil)
		}
	})
	for i := 0; i < len(series) && err == nil; i++ {
		a.addEvent(slice, series[i], moved[series[i].UID])
		err = ctx.Err()
	}
	return err
}

func (a *agenda) addEvent(slice *grants.Slice, e event, moved []string) {
	first, known := e.first()
	if !known || e.Status == "cancelled" {
		return
	}
	// A date has no instant, so the range is put on its clocks, and it on the range's for sorting.
	since, until, offset := a.Since, a.Until, time.Duration(0)
	if e.isDate() {
		offset = offsetOf(since)
		since, until = since.Add(offset), until.Add(offsetOf(until))
	}
	if from := a.after.At.Add(offset); from.After(since) {
		since = from
	}
	starts, err := e.starts(first, since, until, moved, a.Limit+2)
	if err != nil && len(a.warnings) < maxRuleWarnings {
		a.warnings = append(a.warnings, api.Warning{Code: "rule_not_expanded", Message: fmt.Sprintf(
			"Only the first occurrence of record %s in %s is known, as its rule cannot be followed: %.200v.", e.key, slice.Connection.ID, err)})
	}
	for _, start := range starts {
		at := slot{start.Add(-offset), slice.Connection.ID, e.key}
		if at.compare(a.after) <= 0 {
			continue
		}
		o := e.occurrence(first, start)
		o.ConnectionID, o.DisplayName = slice.Connection.ID, slice.Connection.DisplayName
		if a.found = append(a.found, slotted{at, o}); len(a.found) > 4*a.Limit {
			a.trim()
		}
	}
}

func offsetOf(t time.Time) time.Duration {
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second
}
