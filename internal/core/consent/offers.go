package consent

import (
	"cmp"
	"slices"
	"strings"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// offer is the most that can be granted of one connection, for one ask.
type offer struct {
	index int
	// ask is made up, and has no Source, for a request without details.
	ask     ask
	conn    controldb.Connection
	streams []askedStream
}

// offers pairs a request with the connections that c has now.
func (s *Service) offers(c caller.Caller, r *request) (offers []offer, err error) {
	views, _, err := s.connections.List(c, api.ConnectionFilter{})
	if err != nil {
		return nil, err
	}
	for i, asked := range r.asks {
		for _, view := range views {
			streams := slices.DeleteFunc(slices.Clone(asked.streams), func(stream askedStream) bool {
				return stream.instances != nil && !slices.Contains(stream.instances, view.ID)
			})
			if view.ConnectorKey == asked.source.Key && len(streams) > 0 {
				offers = append(offers, offer{i, asked, view.Connection, streams})
			}
		}
	}
	if r.asks != nil {
		return offers, nil
	}
	open := map[string]ask{}
	for _, view := range views {
		if _, made := open[view.ConnectorKey]; !made {
			open[view.ConnectorKey] = everything(r.source(view.ConnectorKey))
		}
		if whole := open[view.ConnectorKey]; whole.streams != nil {
			offers = append(offers, offer{0, whole, view.Connection, whole.streams})
		}
	}
	return offers, nil
}

// everything is the ask of a request without details. It has no streams for a
// connector that was installed since.
func everything(source *registry.Connector) ask {
	whole := ask{Entry: Entry{PurposeCode: pickerPurpose}, source: source}
	if source != nil {
		whole.streams, _ = resolveStreams(source, []AskedStream{{StreamRequest: api.StreamRequest{Name: api.Wildcard}, Necessity: "optional"}})
	}
	return whole
}

// usualPicks is what the app requires, wherever it is plain which connection that
// means. Where several could be meant it picks none, and never all.
func usualPicks(offers []offer) []api.GrantPick {
	picks, candidates := []api.GrantPick{}, map[int]int{}
	for _, o := range offers {
		candidates[o.index]++
	}
	for _, o := range offers {
		pick := api.GrantPick{Ask: o.index, ConnectionID: o.conn.ID}
		for _, stream := range o.streams {
			if (!stream.optional || o.ask.Source == nil) && (stream.instances != nil || candidates[o.index] == 1) {
				pick.Streams = append(pick.Streams, api.StreamRequest{Name: stream.terms.Name})
			}
		}
		if pick.Streams != nil {
			picks = append(picks, pick)
		}
	}
	return picks
}

func sourceName(source *registry.Connector) string { return cmp.Or(source.DisplayName, source.Key) }

func (a ask) describe() api.GrantAsk {
	return api.GrantAsk{
		ConnectorKey: a.source.Key, SourceName: sourceName(a.source), AccessMode: a.AccessMode, PurposeCode: a.PurposeCode,
		PurposeDescription: a.PurposeDescription, Retention: a.Retention, Statements: a.statements(), Claims: a.Claims.Commitments,
	}
}

func (o offer) connection() api.GrantConnection {
	return api.GrantConnection{ConnectionID: o.conn.ID, DisplayName: o.conn.DisplayName, Status: string(o.conn.Status)}
}

func (o offer) describe() api.GrantOffer {
	out := api.GrantOffer{Ask: o.index, GrantConnection: o.connection(), SourceName: sourceName(o.ask.source)}
	for _, stream := range o.streams {
		declared, _ := o.ask.source.Stream(stream.terms.Name)
		offered := api.OfferedStream{
			Name: declared.Name, Required: !stream.optional, TotalRecords: o.conn.Holdings.Stream(declared.Name).Records,
			Fields: stream.terms.Fields, FixedFields: declared.RequiredFields(), TimeField: declared.ConsentTimeField,
			OriginalField: declared.Meaning.Original,
		}
		offered.Label, offered.Detail = label(declared)
		if declared.Selection != nil && !declared.Selection.Fields {
			offered.FixedFields = offered.Fields
		}
		if stream.terms.Time != nil {
			offered.TimeRange = stream.terms.Time.TimeRange
		}
		out.Streams = append(out.Streams, offered)
	}
	return out
}

// narrowed applies the owner's choice of one stream, which cannot add to what was asked.
func (o offer) narrowed(chosen api.StreamRequest) (api.StreamRequest, error) {
	i := slices.IndexFunc(o.streams, func(stream askedStream) bool { return stream.terms.Name == chosen.Name })
	if i < 0 {
		return chosen, api.Invalid("streams", "The request does not take in a stream %.40q of %s.", chosen.Name, o.conn.DisplayName)
	}
	if chosen.View != "" || chosen.Resources != nil {
		return chosen, api.Invalid("streams", "A choice narrows a stream only by fields and time_range.")
	}
	most := o.streams[i].terms
	for _, field := range chosen.Fields {
		if !most.AllFields && !slices.Contains(most.Fields, field) {
			return chosen, api.Invalid("fields", "The request does not take in a field %.40q of %s; it has %s.", field, most.Name, strings.Join(most.Fields, ", "))
		}
	}
	chosen.Resources = o.streams[i].resources
	declared, _ := o.ask.source.Stream(most.Name)
	if chosen.Fields == nil {
		// That an app asked for the original is not enough: the owner names it.
		chosen.Fields = slices.DeleteFunc(slices.Clone(most.Fields), func(field string) bool { return field == declared.Meaning.Original })
	}
	// Some streams can only be granted whole, which is said by naming no fields.
	usual := grants.UsualFields(declared)
	lacksSome := slices.ContainsFunc(usual, func(field string) bool { return !slices.Contains(chosen.Fields, field) })
	if len(usual) > 0 && !lacksSome && !slices.Contains(chosen.Fields, declared.Meaning.Original) {
		chosen.Fields = nil
	}
	if limit, within := most.Time, &chosen.TimeRange; limit != nil {
		if limit.Since != nil && (within.Since == nil || within.Since.Before(*limit.Since)) {
			within.Since = limit.Since
		}
		if limit.Until != nil && (within.Until == nil || within.Until.After(*limit.Until)) {
			within.Until = limit.Until
		}
	}
	return chosen, nil
}
