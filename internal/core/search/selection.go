package search

import (
	"context"
	"fmt"
	"slices"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Selection is the records that a query selects, among those that a caller sees.
// Search, statistics, export and erase all go through it, so they agree. It is
// not safe for concurrent use, and it audits nothing: that is for the verb.
type Selection struct {
	// SpareSeries leaves out a series of events that also has occurrences which the
	// query's dates do not select. Set it before destroying what is visited.
	SpareSeries bool

	filter  *Filter
	scope   grants.Scope
	sources []*source
	// doubts are worth telling only if nothing is found.
	doubts []api.Warning
	// unreadable names the connections that are left out.
	unreadable []api.Warning
}

// source is one slice of a selection.
type source struct {
	slice  *grants.Slice
	plan   *querylang.Plan
	finder finder
	// These count the verdicts of the last pass.
	hits, partial, unjudged int64
	// lacks names what the unjudged records have none of.
	lacks []string
}

// judge tests a record, and counts it if the verdict is not a plain one.
func (src *source) judge(data []byte) querylang.Verdict {
	verdict := src.plan.Judge(data)
	switch verdict {
	case querylang.Partial:
		src.partial++
	case querylang.Unjudged:
		src.unjudged++
		if !slices.Contains(src.lacks, src.plan.Lack()) {
			src.lacks = append(src.lacks, src.plan.Lack())
		}
	}
	return verdict
}

// Select reads a query, whose dates are in an IANA zone, and refuses what Search
// would. Without ids it covers all the connections that c sees, revoked ones too.
func (s *Service) Select(ctx context.Context, c caller.Caller, query, timeZone string, connectionIDs ...string) (*Selection, error) {
	filter, err := Compile(query, timeZone, time.Now())
	if err != nil {
		return nil, err
	}
	scope, err := s.grants.ScopeOf(c, "", connectionIDs)
	if err != nil {
		return nil, err
	}
	return s.SelectIn(ctx, scope, filter)
}

// SelectIn is Select for a scope and a filter that are at hand.
func (s *Service) SelectIn(ctx context.Context, scope grants.Scope, filter *Filter) (*Selection, error) {
	scope, unreadable, err := scope.WithoutUnreadable()
	if err != nil {
		return nil, err
	}
	selection := &Selection{filter: filter, scope: scope, unreadable: unreadable}

	for i := range scope.Slices {
		slice := &scope.Slices[i]
		plan := filter.plan(slice.Stream)
		selection.sources = append(selection.sources, &source{slice: slice, plan: plan, finder: s.finderFor(slice, plan)})
	}
	if err := selection.checkOperators(ctx); err != nil {
		return nil, err
	}
	return selection, nil
}

// Slices returns the streams of the connections that can be read, whether or not they hold a match.
func (s *Selection) Slices() (all []*grants.Slice) {
	for _, src := range s.sources {
		all = append(all, src.slice)
	}
	return all
}

// Each visits the matching records, a slice at a time and otherwise in no useful
// order. One that changes meanwhile may come twice. visit runs inside a read of the
// store, so it must not block or use the store, and must clone what it keeps.
func (s *Selection) Each(ctx context.Context, visit func(*grants.Slice, recordlog.Entry)) error {
	for _, src := range s.sources {
		if err := s.EachIn(ctx, src.slice, func(entry recordlog.Entry) { visit(src.slice, entry) }); err != nil {
			return err
		}
	}
	return nil
}

// EachIn is Each for one of Slices.
func (s *Selection) EachIn(ctx context.Context, slice *grants.Slice, visit func(recordlog.Entry)) error {
	src := s.sourceOf(slice)
	src.hits, src.partial, src.unjudged = 0, 0, 0
	return src.finder.Candidates(ctx, nil, func(entry recordlog.Entry) {
		if s.selects(src.judge(entry.Data)) {
			src.hits++
			visit(entry)
		}
	})
}

// Matches tests one record of one of Slices, for a verb that walks them in an order of its own.
func (s *Selection) Matches(slice *grants.Slice, data []byte) bool {
	return s.selects(s.sourceOf(slice).plan.Judge(data))
}

// Widened is [querylang.Plan.Widened] for a record that is being visited.
func (s *Selection) Widened(slice *grants.Slice, data []byte) string {
	return s.sourceOf(slice).plan.Widened(data)
}

// Result describes a matching record as a search would.
func (s *Selection) Result(slice *grants.Slice, entry recordlog.Entry) api.SearchResult {
	return (&request{Selection: s}).result(reads.Hit{Slice: slice, Entry: entry})
}

func (s *Selection) selects(verdict querylang.Verdict) bool {
	return verdict == querylang.Hit || verdict == querylang.Partial && !s.SpareSeries
}

func (s *Selection) sourceOf(slice *grants.Slice) *source {
	return s.sources[slices.IndexFunc(s.sources, func(src *source) bool { return src.slice == slice })]
}

func (s *Selection) total(count func(*source) int64) (sum int64) {
	for _, src := range s.sources {
		sum += count(src)
	}
	return sum
}

// Unjudged counts the records that Each left out because they lack a time, an amount or a size that the query asks about.
func (s *Selection) Unjudged() int64 { return s.total(func(src *source) int64 { return src.unjudged }) }

// PartialSeries counts the series that Each found to match by only some of their occurrences.
func (s *Selection) PartialSeries() int64 {
	return s.total(func(src *source) int64 { return src.partial })
}

// Warnings names all that Each left out: connections that cannot be read, damaged
// records, records that could not be judged and series that were spared.
func (s *Selection) Warnings() []api.Warning {
	return s.warnings(s.total(func(src *source) int64 { return src.hits }) > 0)
}

func (s *Selection) warnings(found bool) (warnings []api.Warning) {
	if !found {
		warnings = append(warnings, s.doubts...)
	}
	for _, hint := range s.filter.query.Hints {
		warnings = append(warnings, api.Warning{Code: api.WarningQueryHint, Message: hint})
	}
	if s.Unjudged() > 0 {
		warnings = append(warnings, s.unjudgedWarning())
	}
	if spared := s.PartialSeries(); spared > 0 && s.SpareSeries {
		warnings = append(warnings, api.Warning{Code: api.WarningSeriesSpared, Message: fmt.Sprintf(
			"Left out %d of the repeating events that match, for also taking place outside those dates. To include one, select it without a date.", spared)})
	}
	return slices.Concat(warnings, s.unreadable, s.scope.Warnings())
}

func (s *Selection) unjudgedWarning() api.Warning {
	const mostNamed = 5
	var places, lacks []string
	for _, src := range s.sources {
		if src.unjudged > 0 {
			lacks = append(lacks, src.lacks...)
			places = append(places, fmt.Sprintf("%d in %s", src.unjudged, src.slice.Connection.DisplayName))
		}
	}
	if len(places) > mostNamed {
		places = append(places[:mostNamed], "more elsewhere")
	}
	subject := fmt.Sprintf("%d records could not be judged and are", s.Unjudged())
	if s.Unjudged() == 1 {
		subject = "1 record could not be judged and is"
	}
	slices.Sort(lacks)
	message := fmt.Sprintf("%s left out, having no %s (%s).", subject, reads.Listed(slices.Compact(lacks), "or"), reads.Listed(places, "and"))
	return api.Warning{Code: api.WarningUnjudged, Message: message}
}
