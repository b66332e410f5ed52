// Package search finds the records that match a query, among those that the caller sees.
package search

import (
	"context"
	"slices"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// Service searches records.
type Service struct {
	reads  *reads.Service
	grants *grants.Service
	key    *seal.Key
	// scanOnly leaves the search index unused, so that tests can compare the two.
	scanOnly bool
}

// New returns the service.
func New(reader *reads.Service, granted *grants.Service, key *seal.Key) *Service {
	return &Service{reads: reader, grants: granted, key: key}
}

// request is a request that has been checked.
type request struct {
	*Selection
	query *querylang.Query
	// ranked is false if the query has no word to score, whatever order was asked for.
	ranked bool
}

// searchCursor is where a page ended. It keeps the first page's statistics, so
// that records which come and go do not move the scores of the rest.
type searchCursor struct {
	reads.Place
	Stats *querylang.Stats `json:"stats,omitempty"`
}

// Capability describes Search to a client that looks for it at origin.
func Capability(origin string) api.SearchCapability {
	return api.SearchCapability{
		Supported: true, Endpoint: origin + "/v1/search", CrossStream: true, Snippets: true, DefaultLimit: reads.DefaultLimit, MaxLimit: reads.MaxLimit,
		Score: api.ScoreCapability{Supported: true, Kind: api.ScoreBM25, Order: api.HigherIsBetter, ValueSemantics: "implementation_relative"},
	}
}

// Search returns a page of the records that match, among those that c sees.
func (s *Service) Search(ctx context.Context, c caller.Caller, q api.SearchRequest) (answer api.SearchPage, err error) {
	sel, err := reads.Selection(q.Stream, q.Source)
	if err != nil {
		return answer, err
	}
	search, err := s.prepareSearch(ctx, c, sel, q)
	if err != nil {
		return answer, err
	}
	bound := reads.Purpose("search", c, sel, q.Text)
	if q.Syntax == api.SyntaxQuery || q.Order == api.OrderRelevance || q.Order == api.OrderOldest || q.Streams != nil {
		bound = reads.Purpose("search", c, sel, q.Text, q.Syntax, q.Order, q.Streams, q.TimeZone)
	}
	var from searchCursor
	if err := s.reads.OpenCursor(bound, q.Cursor, &from); err != nil {
		return answer, err
	}
	limit, meta := reads.PageLimit(q.Limit)
	page := &reads.Merger{Descending: q.Order != api.OrderOldest, Limit: limit, Room: reads.PageBytes, Copy: func(h reads.Hit) reads.Hit { return reads.Hit{Slice: h.Slice, Entry: h.Entry.Clone()} }}
	if q.Cursor != "" {
		page.After = &from.Place
	}
	if search.ranked {
		from.Stats, err = search.best(ctx, page, from.Stats)
	} else {
		err = search.byTime(ctx, page)
	}
	var next string
	if err == nil && page.Beyond != nil {
		next, err = s.key.Seal(bound, searchCursor{page.Hits[len(page.Hits)-1].Place(), from.Stats})
	}
	answer.Meta = api.PageMeta{
		CountAccuracy: "not_counted", Warnings: meta.Warnings,
		Recall: api.SearchRecall{Complete: len(search.unreadable) == 0, RankingScope: "all_matches", SourcesSearched: len(search.sources)},
	}
	counted := false
	if err == nil && q.Count == "exact" {
		answer.Meta.Count, answer.Meta.CountAccuracy = &api.PageCount{Kind: "exact", Value: int64(len(page.Hits))}, "exact"
		counted = page.After != nil || page.Beyond != nil
	}
	if counted {
		answer.Meta.Count.Value, err = search.count(ctx)
	} else if err == nil && page.After == nil {
		err = search.countUnjudged(ctx)
	}
	if err != nil {
		return api.SearchPage{}, err
	}
	var disclosure reads.Disclosure
	for _, h := range page.Hits {
		disclosure.Add(h.Slice.Connection.ID, h.Slice.Name, 1)
	}
	// The snippets are made while the audit event goes to the disk.
	disclosed := reads.Beside(func() error { return s.reads.Disclose(c, reads.OpSearch, q.Stream, disclosure) })
	results := make([]api.SearchResult, len(page.Hits))
	for i, h := range page.Hits {
		results[i] = search.result(h)
	}
	if err := disclosed(); err != nil {
		return api.SearchPage{}, err
	}
	answer.List = api.NewList(results, next)
	answer.Meta.UnjudgedCount = search.Unjudged()
	answer.Meta.Warnings = slices.Concat(answer.Meta.Warnings, search.warnings(len(results) > 0))
	return answer, nil
}

// countUnjudged reads no more than the records that the query may be unable to judge.
func (s *request) countUnjudged(ctx context.Context) error {
	for _, src := range s.sources {
		forTime, forOther := src.plan.Doubts()
		if !forTime && !forOther {
			continue
		}
		judge := func(entry recordlog.Entry) { src.judge(entry.Data) }
		sparse, err := src.finder.Sparse(ctx, 1)
		switch {
		case err != nil:
		case sparse || forOther || !src.inTimeOrder():
			err = src.finder.Candidates(ctx, nil, judge)
		default:
			err = src.eachOutOfOrder(ctx, judge)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *request) count(ctx context.Context) (hits int64, err error) {
	err = s.Each(ctx, func(*grants.Slice, recordlog.Entry) { hits++ })
	return hits, err
}
