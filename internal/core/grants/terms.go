package grants

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The limits on one grant.
const (
	MaxConnections = 100
	MaxFields      = 1000
	MaxResources   = 1000
	maxTextBytes   = 1000
	maxKeyBytes    = 4 << 10
)

// Resolve checks streams against a manifest, and returns their terms.
func Resolve(source *registry.Connector, requests []api.StreamRequest) ([]controldb.GrantStream, error) {
	streams, _, err := resolveStreams(source, requests)
	return streams, err
}

// resolveStreams turns a request into terms that no later manifest can widen.
func resolveStreams(source *registry.Connector, requests []api.StreamRequest) (streams []controldb.GrantStream, keys recordKeys, err error) {
	if requests, err = expandWildcard(source, requests); err != nil {
		return nil, nil, err
	}
	keys = recordKeys{}
	for _, request := range requests {
		declared, err := source.FindStream(request.Name)
		if err != nil {
			return nil, nil, err
		}
		if slices.ContainsFunc(streams, func(s controldb.GrantStream) bool { return s.Name == request.Name }) {
			return nil, nil, api.Invalid("streams", "The stream %s is named twice.", request.Name)
		}
		terms := controldb.GrantStream{Name: request.Name, ByKey: request.Resources != nil}
		if terms.Fields, err = resolveFields(declared, request); err != nil {
			return nil, nil, err
		}
		terms.AllFields = terms.Fields == nil
		if terms.Time, err = resolveTime(declared, request.TimeRange); err != nil {
			return nil, nil, err
		}
		terms.Days = PeriodOf(request.TimeRange).days
		if terms.ByKey {
			if keys[terms.Name], err = resolveKeys(declared, request.Resources); err != nil {
				return nil, nil, err
			}
		}
		streams = append(streams, terms)
	}
	return streams, keys, nil
}

func expandWildcard(source *registry.Connector, requests []api.StreamRequest) ([]api.StreamRequest, error) {
	if len(requests) == 0 {
		requests = []api.StreamRequest{{}}
	}
	switch {
	case !slices.ContainsFunc(requests, func(r api.StreamRequest) bool { return r.Name == api.Wildcard || r.Name == "" }):
		return requests, nil
	case len(requests) > 1:
		return nil, api.Invalid("streams", "Name each stream, or give * alone for all of them.")
	case requests[0].Name == "" && len(source.Streams) > 1:
		return nil, api.Invalid("streams", "Choose among the streams %s, or give * for all of them.", strings.Join(source.StreamNames(), ", "))
	}
	all := slices.Repeat(requests, len(source.Streams))
	for i, stream := range source.Streams {
		all[i].Name = stream.Name
	}
	return all, nil
}

// resolveFields returns nil for all the fields of a stream that declares none.
func resolveFields(stream connector.Stream, request api.StreamRequest) (chosen []string, err error) {
	declared, chosen := stream.Fields(), request.Fields
	switch {
	case chosen == nil && request.View == "":
		return UsualFields(stream), nil
	case chosen != nil && request.View != "":
		return nil, api.Invalid("view", "Give fields or a view, not both.")
	case stream.Selection != nil && !stream.Selection.Fields:
		return nil, api.Invalid("fields", "The stream %s can only be granted with all its fields.", stream.Name)
	case request.View != "":
		if chosen, err = ViewFields(stream, request.View); err != nil {
			return nil, err
		}
		chosen = withoutOriginal(stream, chosen)
	}
	if len(chosen) == 0 || len(chosen) > MaxFields {
		return nil, api.Invalid("fields", "Name 1 to %d fields, or leave the list out for all of them.", MaxFields)
	}
	for _, name := range chosen {
		if !Declares(stream, name) || name == api.Wildcard || len(name) > maxTextBytes {
			return nil, UnknownField("fields", stream, name)
		}
	}
	chosen = slices.Concat(chosen, withoutOriginal(stream, stream.RequiredFields()))
	slices.SortFunc(chosen, func(a, b string) int {
		if bySchema := slices.Index(declared, a) - slices.Index(declared, b); bySchema != 0 {
			return bySchema
		}
		return strings.Compare(a, b)
	})
	return slices.Compact(chosen), nil
}

// UsualFields returns the fields of a grant that names none.
func UsualFields(stream connector.Stream) []string { return withoutOriginal(stream, stream.Fields()) }

// withoutOriginal keeps the original, which shows every field, for a grant that names it.
func withoutOriginal(stream connector.Stream, fields []string) []string {
	return slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return field == stream.Meaning.Original })
}

// Declares reports whether a stream may have the field. One that lists no fields may have any.
func Declares(stream connector.Stream, field string) bool {
	declared := stream.Fields()
	return field != "" && (len(declared) == 0 || slices.Contains(declared, field))
}

// UnknownField is the refusal of a field's name in a parameter.
func UnknownField(param string, stream connector.Stream, field string) *api.Error {
	message := fmt.Sprintf("The stream %s has no top-level field %.40q", stream.Name, field)
	if declared := stream.Fields(); len(declared) > 0 {
		message += "; it has " + strings.Join(declared, ", ")
	}
	refusal := api.Errorf(api.CodeUnknownField, "%s.", message)
	refusal.Param = param
	return refusal
}

// ViewFields returns the fields of one of a stream's views.
func ViewFields(stream connector.Stream, id string) ([]string, error) {
	var known []string
	for _, view := range stream.Views {
		if view.ID == id {
			return append([]string{}, view.Fields...), nil
		}
		known = append(known, view.ID)
	}
	return nil, api.Invalid("view", "The stream %s has no view %.40q; it has %v.", stream.Name, id, known)
}

func resolveTime(stream connector.Stream, r api.TimeRange) (*api.TimeConstraint, error) {
	switch {
	case r.Since == nil && r.Until == nil:
		return nil, nil
	case stream.ConsentTimeField == "":
		return nil, api.Invalid("time_range", "The records of %s have no time that a range could apply to.", stream.Name)
	case r.Since != nil && r.Until != nil && !r.Since.Before(*r.Until):
		return nil, api.Invalid("time_range", "The time range is empty: since must come before until.")
	}
	return &api.TimeConstraint{Field: stream.ConsentTimeField, TimeRange: r}, nil
}

func resolveKeys(stream connector.Stream, keys []string) ([]string, error) {
	switch {
	case stream.Selection != nil && !stream.Selection.Resources:
		return nil, api.Invalid("resources", "The stream %s cannot be granted record by record.", stream.Name)
	case len(keys) == 0 || len(keys) > MaxResources:
		return nil, api.Invalid("resources", "Name 1 to %d records, or leave the list out for all of them.", MaxResources)
	case slices.ContainsFunc(keys, func(key string) bool { return key == "" || len(key) > maxKeyBytes }):
		return nil, api.Invalid("resources", "A record's key is 1 to %d bytes long.", maxKeyBytes)
	case len(stream.PrimaryKey) > 1 && slices.ContainsFunc(keys, func(key string) bool { return !compoundKey(key, len(stream.PrimaryKey)) }):
		return nil, api.Invalid("resources", `A key of %s is a JSON array of strings without spaces, one for each of %s.`, stream.Name, strings.Join(stream.PrimaryKey, ", "))
	}
	return slices.Compact(slices.Sorted(slices.Values(keys))), nil
}

func compoundKey(key string, parts int) bool {
	var minified bytes.Buffer
	values := gjson.Parse(key).Array()
	return json.Compact(&minified, []byte(key)) == nil && minified.String() == key && len(values) == parts &&
		!slices.ContainsFunc(values, func(value gjson.Result) bool { return value.Type != gjson.String })
}
