package reads

import (
	"bytes"
	"context"
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// shape is a projection that has been checked against a stream. Both maps are
// by connector, since several may have a stream of one name.
type shape struct {
	stream    string
	fields    map[string][]string
	relations map[string][]relation
	abridge   func(data []byte) []byte
}

func newShape(scope grants.Scope, projection api.Projection) (s shape, err error) {
	s = shape{stream: scope.Streams[0].Name, fields: map[string][]string{}, relations: map[string][]relation{}}
	if err := scope.UnderOneGrant(); err != nil {
		return s, err
	}
	if projection.Fields != nil && projection.View != "" {
		return s, api.Invalid("view", "Give fields or a view, not both.")
	}
	for _, name := range projection.Fields {
		if err := checkField(scope, "fields", name); err != nil {
			return s, err
		}
	}
	for _, stream := range scope.Streams {
		chosen := projection.Fields
		if projection.View != "" {
			if chosen, err = grants.ViewFields(stream.Stream, projection.View); err != nil {
				return s, err
			}
		}
		if chosen != nil {
			s.fields[stream.ConnectorKey] = slices.Concat(chosen, stream.RequiredFields())
		}
		if s.relations[stream.ConnectorKey], err = relations(stream, projection.Expand); err != nil {
			return s, err
		}
	}
	return s, nil
}

func checkField(scope grants.Scope, param, name string) error {
	if !slices.ContainsFunc(scope.Streams, func(stream grants.Stream) bool { return grants.Declares(stream.Stream, name) }) {
		return grants.UnknownField(param, scope.Streams[0].Stream, name)
	}
	if !scope.Streams[0].Shows(name) {
		refusal := api.Errorf(api.CodeFieldNotGranted, "The grant does not cover the field %.40q.", name).Next("Leave it out.")
		refusal.Param = param
		return refusal
	}
	return nil
}

// apply returns a copy of a hit as the answer is to hold it.
func (s shape) apply(h Hit) Hit {
	if h.Entry.Deleted {
		return h
	}
	data := h.Entry.Data
	if fields := s.fields[h.Slice.ConnectorKey]; fields != nil {
		data = grants.KeepFields(data, fields)
	}
	data = grants.WithFetchURLs(data)
	if s.abridge != nil {
		data = s.abridge(data)
	}
	h.Entry.Data = bytes.Clone(data)
	return h
}

func (h Hit) describe() api.Record {
	return Describe(h.Slice.Connection, h.Slice.Name, h.Entry)
}

// serve returns hits that have been shaped, once their reading is audited.
func (s *Service) serve(ctx context.Context, c caller.Caller, op audit.Op, shape shape, hits []Hit) ([]api.Record, error) {
	found := make([]api.Record, len(hits))
	var disclosure Disclosure
	for i, h := range hits {
		found[i] = h.describe()
		disclosure.Add(h.Slice.Connection.ID, h.Slice.Name, 1)
	}
	if err := s.expand(ctx, c, shape, hits, found, &disclosure); err != nil {
		return nil, err
	}
	if err := s.Disclose(c, op, shape.stream, disclosure); err != nil {
		return nil, err
	}
	return found, nil
}
