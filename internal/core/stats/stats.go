// Package stats counts and sums records, by field and by time.
package stats

import (
	"cmp"
	"context"
	"slices"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/search"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Service computes figures about records.
type Service struct {
	reads       *reads.Service
	grants      *grants.Service
	search      *search.Service
	connections *connections.Service
}

// New returns the service.
func New(reader *reads.Service, granted *grants.Service, searcher *search.Service, conns *connections.Service) *Service {
	return &Service{reads: reader, grants: granted, search: searcher, connections: conns}
}

// Stats tells an owner what some connections hold, or all of them. Unlike
// Aggregate, it takes any field, since a spreadsheet's columns cannot be declared.
func (s *Service) Stats(ctx context.Context, c caller.Caller, q api.StatsRequest) (api.RecordStats, error) {
	zone, err := reads.TimeZone(q.TimeZone)
	if err := cmp.Or(err, checkStats(q.StatsQuery)); err != nil {
		return api.RecordStats{}, err
	}
	selection, err := s.selection(ctx, c, q)
	if err != nil {
		return api.RecordStats{}, err
	}
	t := newStatistician(q.StatsQuery, selection.Slices(), zone)
	if t.overview {
		err = t.chooseFields(ctx)
	}
	if err == nil {
		err = selection.Each(ctx, t.add)
	}
	if err := cmp.Or(err, t.check(q.By, "by"), t.check(q.ByTime, "by_time"), t.check(q.Sum, "sum"), t.values.check(t.By), t.periods.check(t.ByTime)); err != nil {
		return api.RecordStats{}, err
	}
	stats, err := t.answer()
	if err != nil {
		return api.RecordStats{}, err
	}
	stats.UnjudgedCount, stats.Warnings = selection.Unjudged(), append(stats.Warnings, selection.Warnings()...)
	var disclosure reads.Disclosure
	for _, slice := range selection.Slices() {
		disclosure.Add(slice.Connection.ID, slice.Name, 0)
	}
	return stats, s.reads.Disclose(c, reads.OpAggregate, stats.Stream, disclosure)
}

func checkStats(q api.StatsQuery) error {
	switch {
	case q.By != "" && q.ByTime == "" && q.Every != "":
		return api.Invalid("every", "A period goes only with grouping by time.").Next("Name the field of the time as well, such as date.")
	case q.Limit > controldb.MaxPage:
		return api.Invalid("limit", "The limit must be at most %d.", controldb.MaxPage)
	}
	return cmp.Or(reads.OneOf("every", q.Every, granularities...), reads.OneOf("date_order", q.DateOrder, dayFirst, monthFirst))
}

// selection is what a search for the query would find. Without one it is all the
// records, except that a single connection stands for its largest stream.
func (s *Service) selection(ctx context.Context, c caller.Caller, q api.StatsRequest) (_ *search.Selection, err error) {
	filter := search.Everything()
	if q.Query != "" {
		filter, err = search.Compile(q.Query, q.TimeZone, time.Now())
	}
	if err == nil && len(q.ConnectionIDs) == 1 && (q.Query == "" || q.Stream != "") {
		q.Stream, err = s.largestStream(c, q.ConnectionIDs[0], q.Stream)
	}
	if err != nil {
		return nil, err
	}
	scope, err := s.grants.ScopeOf(c, q.Stream, q.ConnectionIDs)
	if err != nil {
		return nil, err
	}
	return s.search.SelectIn(ctx, scope, filter)
}

// largestStream returns the named stream, or else the connection's largest.
func (s *Service) largestStream(c caller.Caller, connectionID, named string) (string, error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return "", err
	}
	streams, err := reads.ChosenStreams(view.Connector, named)
	if err != nil {
		return "", err
	}
	held := s.connections.Holdings(view.Connection)
	return slices.MaxFunc(streams, func(a, b string) int { return cmp.Compare(held.Stream(a).Records, held.Stream(b).Records) }), nil
}
