package reads

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Query is a request for a page of a stream.
type Query struct {
	api.RecordQuery
	Stream string
	// Window narrows by the stream's time field, which the caller must see.
	Window api.TimeRange
	// PageBytes and Abridge, if set, end a page sooner and shorten each record's data.
	PageBytes int
	Abridge   func(data []byte) []byte
}

// cursor is what a next_cursor holds: the end of a page of records, or of changes.
type cursor struct {
	Descending bool          `json:"d,omitempty"`
	After      *Place        `json:"a,omitempty"`
	Changes    *changeCursor `json:"c,omitempty"`
}

// pager is a query that has been checked.
type pager struct {
	Query
	caller caller.Caller
	sel    grants.Selection
	scope  grants.Scope
	shape  shape
	match  Matcher
	limit  int
	from   cursor
}

func (p *pager) purpose() string {
	return Purpose("records", p.caller, p.sel, p.Filters, string(Encoded(p.Window)))
}

// Records returns a page of a stream, in one order over all its connections, or
// a page of its changes.
func (s *Service) Records(ctx context.Context, c caller.Caller, q Query) (page api.RecordPage, err error) {
	q.PageBytes = cmp.Or(q.PageBytes, PageBytes)
	p := &pager{Query: q, caller: c}
	p.limit, page.Meta = PageLimit(q.Limit)
	if err := s.prepare(p); err != nil {
		return page, err
	}
	var hits []Hit
	var next *cursor
	if q.ChangesSince != "" || p.from.Changes != nil {
		hits, next, page.NextChangesSince, err = s.changes(ctx, p)
	} else {
		hits, next, err = p.inOrder(ctx)
	}
	page.Meta.Count = (&api.PageCount{Kind: "none"})
	if err == nil && p.Count == "exact" {
		page.Meta.Count, err = p.count(ctx)
	}
	var sealed string
	if err == nil && next != nil {
		sealed, err = s.key.Seal(p.purpose(), next)
	}
	if err != nil {
		return api.RecordPage{}, err
	}
	found, err := s.serve(ctx, c, OpQuery, p.shape, hits)
	page.List, page.Meta.Warnings = api.NewList(found, sealed), append(page.Meta.Warnings, p.scope.Warnings()...)
	return page, err
}

func (s *Service) prepare(p *pager) (err error) {
	if err := RefuseOwnerOnly(p.caller, p.Projection, p.Filters); err != nil {
		return err
	}
	switch {
	case !slices.Contains([]string{"", "none", "estimated", "exact"}, p.Count):
		return api.Invalid("count", "The count must be exact, estimated or none.")
	case p.ChangesSince != "" && (p.Sort != "" || p.Count == "estimated"):
		return api.Invalid("changes_since", "changes_since cannot go with a sort or a count.")
	case p.Count == "estimated":
		p.Count = "exact"
	}
	if p.sel, err = Selection(p.Stream, p.Source); err != nil {
		return err
	}
	if p.scope, err = s.grants.Scope(p.caller, p.sel); err != nil {
		return err
	}
	if p.shape, err = newShape(p.scope, p.Projection); err != nil {
		return err
	}
	if err := p.applySort(); err != nil {
		return err
	}
	p.shape.abridge = p.Abridge
	if p.match, err = NewMatcher(p.scope, p.Filters, p.Window); err != nil {
		return err
	}
	return s.OpenCursor(p.purpose(), p.Cursor, &p.from)
}

// applySort turns sort into the order that it spells.
func (p *pager) applySort() error {
	if p.Sort == "" {
		return nil
	}
	field, descending := strings.CutPrefix(p.Sort, "-")
	order, problem := "asc", ""
	if descending {
		order = "desc"
	}
	if cmp.Or(p.Order, order) != order {
		problem = "sort and order contradict each other."
	}
	for _, stream := range p.scope.Streams {
		if stream.CursorField == "" {
			problem = "The stream has no cursor_field to sort by."
		} else if stream.CursorField != field {
			problem = fmt.Sprintf("The stream is sorted only by %s, or in reverse by -%[1]s.", stream.CursorField)
		}
	}
	p.Order = order
	if problem == "" {
		return nil
	}
	refusal := api.Errorf(api.CodeInvalidSort, "%s", problem)
	refusal.Param = "sort"
	return refusal
}

// RefuseOwnerOnly comes before any lookup, so that it tells a client nothing.
func RefuseOwnerOnly(c caller.Caller, projection api.Projection, filters []api.Filter) error {
	var param string
	switch {
	case c.Kind != caller.Client:
		return nil
	case len(filters) > 0:
		param = "filter"
	case projection.View != "":
		param = "view"
	case len(projection.Expand) > 0:
		param = "expand"
	default:
		return nil
	}
	return api.Invalid(param, "The parameter %s is for owners; a grant's token cannot use it.", param)
}

func (p *pager) inOrder(ctx context.Context) ([]Hit, *cursor, error) {
	descending, err := Descending(p.Order)
	if err != nil {
		return nil, nil, err
	}
	if p.Cursor != "" && p.from.Descending != descending {
		return nil, nil, controldb.BadCursor()
	}
	merge := Merger{Descending: descending, Limit: p.limit, Room: p.PageBytes, After: p.from.After, Keep: p.match.Keeps, Copy: p.shape.apply}
	hits, end, err := merge.run(ctx, p.scope.Slices)
	if end == nil {
		return hits, nil, err
	}
	return hits, &cursor{Descending: descending, After: end}, nil
}

func (p *pager) count(ctx context.Context) (*api.PageCount, error) {
	count := &api.PageCount{Kind: "exact"}
	for i := range p.scope.Slices {
		slice := &p.scope.Slices[i]
		var tally grants.Tally
		var err error
		if p.match.KeepsAll() {
			tally, err = slice.Tally(ctx)
		} else {
			err = slice.Each(ctx, func(entry recordlog.Entry) {
				if p.match.Keeps(slice, entry) {
					tally.Records++
				}
			})
		}
		if err != nil {
			return nil, err
		}
		count.Value += tally.Records
	}
	return count, nil
}

// Record returns the one record with that key among a stream's connections.
func (s *Service) Record(ctx context.Context, c caller.Caller, stream, key string, sel api.RecordSelector) (api.Record, error) {
	if err := RefuseOwnerOnly(c, sel.Projection, nil); err != nil {
		return api.Record{}, err
	}
	scope, err := s.Scope(c, stream, sel.Source)
	if err != nil {
		return api.Record{}, err
	}
	shape, err := newShape(scope, sel.Projection)
	if err != nil {
		return api.Record{}, err
	}
	only, err := locate(scope, key)
	if err != nil {
		return api.Record{}, err
	}
	found, err := s.serve(ctx, c, OpGet, shape, []Hit{shape.apply(only)})
	if err != nil {
		return api.Record{}, err
	}
	return found[0], nil
}

// Delete removes the one record with that key, for an owner.
func (s *Service) Delete(c caller.Caller, stream, key string, source api.Source) error {
	if c.Kind == caller.Client {
		return api.Errorf(api.CodePermission, "A grant only reads.")
	}
	scope, err := s.Scope(c, stream, source)
	if err != nil {
		return err
	}
	only, err := locate(scope, key)
	if damaged := scope.Damaged(); only.Slice == nil && len(damaged) == 1 {
		return s.ingest.Delete(c, damaged[0], stream, key)
	} else if err != nil {
		return err
	}
	return s.ingest.Delete(c, only.Slice.Connection.ID, stream, key)
}

// locate answers for a hidden record exactly as for one that does not exist.
func locate(scope grants.Scope, key string) (only Hit, err error) {
	var holders []controldb.Connection
	for i := range scope.Slices {
		entry, found, err := scope.Slices[i].Get(key)
		if err != nil {
			return Hit{}, err
		}
		if found {
			only, holders = Hit{&scope.Slices[i], entry}, append(holders, scope.Slices[i].Connection)
		}
	}
	if damaged := scope.Damaged(); len(holders) == 0 && len(damaged) > 0 {
		return Hit{}, vault.LostRecord(damaged[0], recordlog.RecordRef{Stream: scope.Slices[0].Name, Key: key})
	}
	switch len(holders) {
	case 0:
		return Hit{}, ingest.RecordNotFound()
	case 1:
		return only, nil
	}
	return Hit{}, connections.Ambiguous(api.CodeAmbiguousConnection, holders)
}

// OpenBlob opens a blob that c may read.
func (s *Service) OpenBlob(c caller.Caller, id string) (grants.OpenedBlob, error) {
	blob, found, err := s.grants.OpenBlob(c, id)
	if err != nil {
		return blob, err
	}
	if !found {
		return blob, BlobNotFound()
	}
	var disclosure Disclosure
	disclosure.Add(blob.Connection.ID, blob.Stream, 0)
	if err := s.Disclose(c, OpBlob, "", disclosure); err != nil {
		_ = blob.Content.Close()
		return grants.OpenedBlob{}, err
	}
	return blob, nil
}
