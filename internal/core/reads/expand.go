package reads

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const defaultExpandLimit = 10

// relation leads from a record to those of another stream, in the same
// connection, whose foreign key is the record's key.
type relation struct {
	connector.Relationship
	limit int
}

func relations(stream grants.Stream, expansions []api.Expansion) (found []relation, err error) {
	for _, asked := range expansions {
		offered := slices.IndexFunc(stream.Query.Expand, func(e connector.Expansion) bool { return e.Name == asked.Name })
		linked := slices.IndexFunc(stream.Relationships, func(r connector.Relationship) bool { return r.Name == asked.Name })
		if offered < 0 || linked < 0 {
			return nil, invalidExpand("expand", "The stream %s has no expansion %.40q; its metadata lists them under query.expand.", stream.Name, asked.Name)
		}
		offer := stream.Query.Expand[offered]
		most := min(cmp.Or(offer.MaxLimit, MaxLimit), MaxLimit)
		if asked.Limit > most {
			return nil, invalidExpand("expand_limit", "The expansion %s gives at most %d records.", asked.Name, most)
		}
		found = append(found, relation{stream.Relationships[linked], min(cmp.Or(asked.Limit, offer.DefaultLimit, defaultExpandLimit), most)})
	}
	return found, nil
}

func invalidExpand(param, format string, args ...any) *api.Error {
	refusal := api.Errorf(api.CodeInvalidExpand, format, args...)
	refusal.Param = param
	return refusal
}

// expand fills in Expanded, with one scan for each relation and connection.
func (s *Service) expand(ctx context.Context, c caller.Caller, shape shape, hits []Hit, found []api.Record, disclosure *Disclosure) error {
	parents := map[*grants.Slice][]*api.Record{}
	for i, h := range hits {
		if len(shape.relations[h.Slice.ConnectorKey]) > 0 {
			found[i].Expanded = map[string]json.RawMessage{}
			parents[h.Slice] = append(parents[h.Slice], &found[i])
		}
	}
	room := PageBytes
	for slice, group := range parents {
		for _, r := range shape.relations[slice.ConnectorKey] {
			scope, err := s.grants.Scope(c, grants.Selection{Stream: r.Stream, ConnectionID: slice.Connection.ID})
			if err != nil {
				return err
			}
			children, err := r.children(ctx, &scope.Slices[0], group, &room)
			if err != nil {
				return err
			}
			for _, parent := range group {
				list := children[parent.ID]
				parent.Expanded[r.Name] = r.encode(list)
				disclosure.Add(slice.Connection.ID, r.Stream, int64(len(list.Data)))
			}
		}
	}
	return nil
}

// children marks a list as having more once its limit or the page's room is used up.
func (r relation) children(ctx context.Context, slice *grants.Slice, parents []*api.Record, room *int) (map[string]*api.List[api.Record], error) {
	lists := map[string]*api.List[api.Record]{}
	for _, parent := range parents {
		lists[parent.ID] = new(api.NewList[api.Record](nil, ""))
	}
	if r.single() {
		r.limit = 1
	}
	return lists, slice.Scan(ctx, "", "", false, func(entry recordlog.Entry) bool {
		switch list := lists[jsonfield.Get(entry.Data, r.ForeignKey).String()]; {
		case list == nil:
		case len(list.Data) >= r.limit || *room <= 0 && !r.single():
			list.HasMore = true
		default:
			list.Data, *room = append(list.Data, shape{}.apply(Hit{slice, entry}).describe()), *room-len(entry.Data)
		}
		return true
	})
}

func (r relation) single() bool { return r.Cardinality == "has_one" }

func (r relation) encode(list *api.List[api.Record]) json.RawMessage {
	switch {
	case !r.single():
		return Encoded(list)
	case len(list.Data) == 0:
		return json.RawMessage("null")
	}
	return Encoded(list.Data[0])
}
