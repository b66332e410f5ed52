package search

import (
	"cmp"
	"context"
	"slices"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

func (s *Service) prepareSearch(ctx context.Context, c caller.Caller, sel grants.Selection, q api.SearchRequest) (*request, error) {
	zone, err := reads.TimeZone(q.TimeZone)
	if err := cmp.Or(err, reads.OneOf("syntax", q.Syntax, api.SyntaxWords, api.SyntaxQuery),
		reads.OneOf("order", q.Order, api.OrderNewest, api.OrderOldest, api.OrderRelevance), reads.OneOf("count", q.Count, "exact", "none")); err != nil {
		return nil, err
	}
	filter := &Filter{zone: zone, lexical: q.Syntax == api.SyntaxQuery || q.Streams != nil}
	if q.Syntax == api.SyntaxQuery {
		filter.query, err = querylang.Parse(q.Text, zone)
	} else {
		filter.query, err = querylang.Words(q.Text)
	}
	if err != nil {
		return nil, cannotSearch(err)
	}
	scope, err := s.searchScope(c, sel, q.Streams)
	if err != nil {
		return nil, err
	}
	selection, err := s.SelectIn(ctx, scope, filter)
	if err != nil {
		return nil, err
	}
	return &request{Selection: selection, query: filter.query, ranked: q.Order == api.OrderRelevance && len(filter.query.Ranked) > 0}, nil
}

// searchScope narrows a scope to any of several streams. An owner may name one that does not exist.
func (s *Service) searchScope(c caller.Caller, sel grants.Selection, streams []string) (grants.Scope, error) {
	if streams != nil && sel.Stream != "" {
		return grants.Scope{}, api.Invalid("streams[]", "Give stream or streams[], not both.")
	}
	if slices.Contains(streams, "") {
		return grants.Scope{}, api.Invalid("streams[]", "Each of streams[] must name a stream.")
	}
	scope, err := s.grants.Scope(c, sel)
	if err != nil || streams == nil {
		return scope, err
	}
	for _, name := range streams {
		if c.Kind == caller.Client && !slices.ContainsFunc(scope.Streams, func(stream grants.Stream) bool { return stream.Name == name }) {
			return grants.Scope{}, api.Errorf(api.CodeStreamNotGranted, "The grant does not cover the stream %.40q.", name).Next("List the streams to see what it covers.")
		}
	}
	scope.Streams = slices.DeleteFunc(scope.Streams, func(stream grants.Stream) bool { return !slices.Contains(streams, stream.Name) })
	scope.Slices = slices.DeleteFunc(scope.Slices, func(slice grants.Slice) bool { return !slices.Contains(streams, slice.Name) })
	return scope, nil
}
