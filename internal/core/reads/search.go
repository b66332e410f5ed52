package reads

import (
	"context"
	"slices"

	"pdpp/internal/base/textsearch"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// search is a request that has been checked.
type search struct {
	query   *textsearch.Query
	scope   grants.Scope
	sources []source
	// ranked is false if the query has no word to score, whatever order was asked for.
	ranked bool
	// doubts are worth telling only if nothing is found.
	doubts []api.Warning
	// unreadable names the connections that are left out.
	unreadable []api.Warning
}

// source is one slice under search.
type source struct {
	slice  *grants.Slice
	plan   *textsearch.Plan
	finder finder
}

// searchCursor is where a page ended. It keeps the first page's statistics, so
// that records which come and go do not move the scores of the rest.
type searchCursor struct {
	place
	Stats *textsearch.Stats `json:"stats,omitempty"`
}

// SearchCapability describes Search to a client that looks for it at origin.
func SearchCapability(origin string) api.SearchCapability {
	return api.SearchCapability{
		Supported: true, Endpoint: origin + "/v1/search", CrossStream: true, Snippets: true, DefaultLimit: DefaultLimit, MaxLimit: MaxLimit,
		Score: api.ScoreCapability{Supported: true, Kind: api.ScoreBM25, Order: api.HigherIsBetter, ValueSemantics: "implementation_relative"},
	}
}

// Search returns a page of the records that match, among those that c sees.
func (s *Service) Search(ctx context.Context, c caller.Caller, q api.SearchRequest) (answer api.SearchPage, err error) {
	sel, err := selection(q.Stream, q.Source)
	if err != nil {
		return answer, err
	}
	search, err := s.prepareSearch(c, sel, q)
	if err != nil {
		return answer, err
	}
	bound := purpose("search", c, sel, q.Text)
	if q.Syntax == api.SyntaxQuery || q.Order == api.OrderRelevance || q.Streams != nil {
		bound = purpose("search", c, sel, q.Text, q.Syntax, q.Order, q.Streams, q.TimeZone)
	}
	var from searchCursor
	if err := s.openCursor(bound, q.Cursor, &from); err != nil {
		return answer, err
	}
	limit, meta := pageLimit(q.Limit)
	page := &merger{descending: true, limit: limit, room: PageBytes, copy: func(h hit) hit { return hit{h.slice, h.entry.Clone()} }}
	if q.Cursor != "" {
		page.after = &from.place
	}
	if search.ranked {
		from.Stats, err = search.best(ctx, page, from.Stats)
	} else {
		err = search.newest(ctx, page)
	}
	var next string
	if err == nil && page.beyond != nil {
		next, err = s.key.Seal(bound, searchCursor{page.page[len(page.page)-1].place(), from.Stats})
	}
	answer.Meta = api.PageMeta{
		CountAccuracy: "not_counted", Warnings: meta.Warnings,
		Recall: api.SearchRecall{Complete: len(search.unreadable) == 0, RankingScope: "all_matches", SourcesSearched: len(search.sources)},
	}
	if err == nil && q.Count == "exact" {
		answer.Meta.Count, answer.Meta.CountAccuracy = &api.PageCount{Kind: "exact", Value: int64(len(page.page))}, "exact"
		if page.after != nil || page.beyond != nil {
			answer.Meta.Count.Value, err = search.count(ctx)
		}
	}
	if err != nil {
		return api.SearchPage{}, err
	}
	var disclosure Disclosure
	for _, h := range page.page {
		disclosure.Add(h.slice.Connection.ID, h.slice.Name, 1)
	}
	// The snippets are made while the audit event goes to the disk.
	disclosed := beside(func() error { return s.Disclose(c, OpSearch, q.Stream, disclosure) })
	results := make([]api.SearchResult, len(page.page))
	for i, h := range page.page {
		results[i] = search.result(h)
	}
	if err := disclosed(); err != nil {
		return api.SearchPage{}, err
	}
	answer.List = api.NewList(results, next)
	if len(results) == 0 {
		answer.Meta.Warnings = append(answer.Meta.Warnings, search.doubts...)
	}
	answer.Meta.Warnings = slices.Concat(answer.Meta.Warnings, search.unreadable, search.scope.Warnings())
	return answer, nil
}

// newest fills the page in the order of the streams themselves.
func (s *search) newest(ctx context.Context, page *merger) error {
	for _, src := range s.sources {
		page.keep = func(_ *grants.Slice, entry recordlog.Entry) bool { return src.plan.Matches(entry.Data) }
		sparse, err := src.finder.Sparse(ctx, page.limit)
		switch {
		case err != nil:
		case sparse:
			err = src.finder.Candidates(ctx, nil, func(entry recordlog.Entry) {
				if h := (hit{src.slice, entry}); page.hasRoomFor(h) && page.keep(src.slice, entry) {
					page.offer(h)
				}
			})
		default:
			err = page.take(ctx, src.slice)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// hasRoomFor reports whether a record lies between the last page and the next.
func (m *merger) hasRoomFor(h hit) bool {
	at := h.place()
	return (m.after == nil || m.compare(at, *m.after) > 0) && (m.beyond == nil || m.compare(at, *m.beyond) < 0)
}

func (s *search) count(ctx context.Context) (hits int64, err error) {
	for _, src := range s.sources {
		err := src.finder.Candidates(ctx, nil, func(entry recordlog.Entry) {
			if src.plan.Matches(entry.Data) {
				hits++
			}
		})
		if err != nil {
			return 0, err
		}
	}
	return hits, nil
}

func (s *search) planOf(slice *grants.Slice) *textsearch.Plan {
	return s.sources[slices.IndexFunc(s.sources, func(src source) bool { return src.slice == slice })].plan
}
