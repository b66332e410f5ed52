package reads

import (
	"context"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// MaxChangeSources keeps a cursor, which names each connection, within a URL.
const MaxChangeSources = 300

// versions holds, by connection, a version of its store.
type versions map[string]uint64

// bookmark is what a changes_since holds: how far its reader has got.
type bookmark struct {
	Seen versions `json:"v"`
	// These are what it was issued for, and so all that it can follow.
	ConnectionID string `json:"c,omitempty"`
	ConnectorID  string `json:"k,omitempty"`
}

// changeCursor is the end of a page of changes. Connections are read one after
// another, each up to the version that it had at the first page.
type changeCursor struct {
	// From has no Seen at the beginning.
	From       bookmark `json:"f"`
	UpTo       versions `json:"u"`
	Connection string   `json:"c"`
	Resume     uint64   `json:"r"`
}

func bookmarkPurpose(c caller.Caller, stream string) string { return Purpose("changes", c, stream) }

// ChangesToken returns the changes_since with which c reads what happened to
// one connection's stream after a version of its store. It opens no store.
func (s *Service) ChangesToken(c caller.Caller, connectionID, stream string, after uint64) (string, error) {
	return s.key.Seal(bookmarkPurpose(c, stream), bookmark{Seen: versions{connectionID: after}, ConnectionID: connectionID})
}

// CountChanges returns how many records of one connection's stream last changed,
// in a way that c could notice, after one version of its store and up to another.
func (s *Service) CountChanges(ctx context.Context, c caller.Caller, connectionID, stream string, after, upTo uint64) (count int64, err error) {
	scope, err := s.grants.Scope(c, grants.Selection{Stream: stream, ConnectionID: connectionID})
	if err != nil || len(scope.Slices) == 0 {
		return 0, err
	}
	err = scope.Slices[0].Changes(ctx, grants.Span{After: after, UpTo: upTo}, 0, func(recordlog.Entry) bool {
		count++
		return true
	})
	if err != nil || count > 0 {
		return count, err
	}
	// An erasure leaves no tombstones, and its followers must still come and look.
	horizon, err := scope.Slices[0].Horizon()
	if after < horizon && horizon <= upTo {
		count = 1
	}
	return count, err
}

// changes returns a page, and either the cursor of the next or the bookmark to keep.
func (s *Service) changes(ctx context.Context, p *pager) (hits []Hit, next *cursor, nextSince string, err error) {
	if err := p.checkChanges(); err != nil {
		return nil, nil, "", err
	}
	at := p.from.Changes
	if at == nil {
		at = &changeCursor{From: bookmark{ConnectionID: p.sel.ConnectionID, ConnectorID: p.connectorKey()}}
		if p.ChangesSince != api.ChangesBeginning {
			if at.From, err = s.openBookmark(p); err != nil {
				return nil, nil, "", err
			}
		}
	}
	sources := at.From.covered(p.scope.Slices)
	if at.UpTo == nil {
		if at.UpTo, err = heads(sources, at.From.Seen); err != nil {
			return nil, nil, "", err
		}
	}
	if err := checkHorizons(sources, at.From.Seen); err != nil {
		return nil, nil, "", err
	}
	hits, more, err := at.advance(ctx, sources, p)
	if err != nil || more {
		return hits, &cursor{Changes: at}, "", err
	}
	reached := at.From
	reached.Seen = at.UpTo
	nextSince, err = s.key.Seal(bookmarkPurpose(p.caller, p.Stream), reached)
	return hits, nil, nextSince, err
}

// connectorKey returns the key of the connector that the request names, if it does.
func (p *pager) connectorKey() string {
	if p.sel.ConnectorID == "" {
		return ""
	}
	return p.scope.Streams[0].ConnectorKey
}

func (p *pager) checkChanges() error {
	switch {
	case p.Cursor != "" && p.from.Changes == nil:
		return controldb.BadCursor()
	case !p.match.KeepsAll() || len(p.Expand) > 0 || p.Count == "exact":
		return api.Errorf(api.CodeInvalidArgument, "changes_since cannot go with a filter, a time range, an expansion or a count.")
	}
	_, err := Descending(p.Order)
	return err
}

// openBookmark narrows a bookmark to the request's selection.
func (s *Service) openBookmark(p *pager) (from bookmark, err error) {
	refusal := api.Errorf(api.CodeInvalidCursor, "changes_since must be %q, or a next_changes_since that this reader got for this stream and these connections.", api.ChangesBeginning)
	refusal.Param = "changes_since"
	if s.key.Open(bookmarkPurpose(p.caller, p.Stream), p.ChangesSince, &from) != nil {
		return from, refusal
	}
	if id := p.sel.ConnectionID; id != "" {
		if from.ConnectionID != "" && from.ConnectionID != id {
			return from, refusal
		}
		from.ConnectionID = id
		maps.DeleteFunc(from.Seen, func(other string, _ uint64) bool { return other != id })
	} else if p.sel.ConnectorID != "" && from.ConnectionID == "" && p.caller.Kind != caller.Client && from.ConnectorID != p.connectorKey() {
		return from, refusal
	}
	return from, nil
}

// covered returns the slices that the bookmark follows, in the order of their connections.
func (b bookmark) covered(all []grants.Slice) []grants.Slice {
	covered := slices.DeleteFunc(slices.Clone(all), func(slice grants.Slice) bool {
		return b.ConnectionID != "" && slice.Connection.ID != b.ConnectionID ||
			b.ConnectorID != "" && slice.ConnectorKey != b.ConnectorID
	})
	slices.SortFunc(covered, func(a, b grants.Slice) int { return strings.Compare(a.Connection.ID, b.Connection.ID) })
	return covered
}

// heads fixes the upper bounds. A deleted connection leaves no tombstones, and a
// restored one has lost changes, so either way its reader must start again.
func heads(sources []grants.Slice, seen versions) (versions, error) {
	if len(sources) > MaxChangeSources {
		return nil, api.Errorf(api.CodeInvalidArgument, "changes_since follows at most %d connections at a time.", MaxChangeSources).Next("Name one with connection_id.")
	}
	upTo := versions{}
	for _, slice := range sources {
		head, err := slice.Head()
		if err != nil {
			return nil, err
		}
		upTo[slice.Connection.ID] = head
	}
	for id, version := range seen {
		if upTo[id] < version {
			return nil, expired(id, "Connection %s was deleted or restored, so its changes cannot be told.")
		}
	}
	return upTo, nil
}

// checkHorizons refuses a follower who would miss a removal.
func checkHorizons(sources []grants.Slice, seen versions) error {
	for _, slice := range sources {
		horizon, err := slice.Horizon()
		if err != nil {
			return err
		}
		id := slice.Connection.ID
		if seen[id] > 0 && seen[id] < horizon {
			return expired(id, "Records of %s were removed without a trace, so its changes cannot be told.")
		}
	}
	return nil
}

func expired(connectionID, format string) error {
	refusal := api.Errorf(api.CodeCursorExpired, format, connectionID).
		Next("Discard what was read, and start again with changes_since=%s.", api.ChangesBeginning)
	refusal.Param, refusal.ConnectionID = "changes_since", connectionID
	return refusal
}

// advance reads a page and moves the cursor to its end. From the beginning it
// gives no tombstones: their keys are of records that the reader never had.
func (at *changeCursor) advance(ctx context.Context, sources []grants.Slice, p *pager) (hits []Hit, more bool, err error) {
	size := 0
	for i := 0; i < len(sources) && !more && err == nil; i++ {
		slice, resume := &sources[i], uint64(0)
		id := slice.Connection.ID
		if id < at.Connection {
			continue
		} else if id == at.Connection {
			resume = at.Resume
		}
		err = slice.Changes(ctx, grants.Span{After: at.From.Seen[id], UpTo: at.UpTo[id]}, resume, func(entry recordlog.Entry) bool {
			if entry.Deleted && at.From.Seen == nil {
				return true
			}
			if more = len(hits) == p.limit || size >= p.PageBytes; !more {
				shaped := p.shape.apply(Hit{slice, entry})
				hits, size = append(hits, shaped), size+shaped.size()
				at.Connection, at.Resume = id, entry.Seq
			}
			return !more
		})
	}
	return hits, more, err
}
