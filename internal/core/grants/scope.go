package grants

import (
	"slices"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Selection narrows a scope. An empty field narrows nothing.
type Selection struct {
	Stream       string
	ConnectionID string
	ConnectorID  string
}

// Scope is all that a caller may read of a selection.
type Scope struct {
	// Streams outlast the connections: they are there even when Slices is empty.
	Streams []Stream
	Slices  []Slice
}

// Scope returns what c may read: as a client, what its grant shows; as an
// owner, all of the connections that it sees.
func (s *Service) Scope(c caller.Caller, sel Selection) (scope Scope, err error) {
	switch c.Kind {
	case caller.Client:
		scope, err = s.clientScope(c, sel)
	case caller.Session, caller.Agent, caller.System:
		scope, err = s.ownerScope(c, sel)
	default:
		err = api.Errorf(api.CodePermission, "Only an owner or the holder of a grant reads records.")
	}
	return scope.notingDamage(), err
}

// ScopeOf returns what c may read of some connections, or of all if none is named.
func (s *Service) ScopeOf(c caller.Caller, stream string, connectionIDs []string) (all Scope, err error) {
	if len(connectionIDs) == 0 {
		return s.Scope(c, Selection{Stream: stream})
	}
	for i, id := range connectionIDs {
		if id == "" {
			return Scope{}, api.Invalid("connection_id", "A connection's id is empty.").Next("Leave it out to cover all connections.")
		}
		if slices.Index(connectionIDs, id) < i {
			continue
		}
		one, err := s.Scope(c, Selection{Stream: stream, ConnectionID: id})
		if err != nil {
			return Scope{}, err
		}
		all.Streams, all.Slices = append(all.Streams, one.Streams...), append(all.Slices, one.Slices...)
	}
	return all.notingDamage(), nil
}

// Active returns a grant, or the refusal that its holder gets.
func Active(tx *controldb.Tx, grantID string) (controldb.Grant, error) {
	grant, ok := controldb.Grants.Get(tx, grantID)
	var refusal *api.Error
	switch status := grant.Status(tx.Now); {
	case !ok:
		refusal = api.Errorf(api.CodeGrantInvalid, "This token's grant cannot be found.")
	case !grant.Understood():
		refusal = api.Errorf(api.CodeGrantInvalid, "This grant is stored in a form that this release does not know.")
	case status == api.GrantRevoked:
		refusal = api.Errorf(api.CodeGrantRevoked, "The owner has revoked this grant.")
	case status == api.GrantExpired:
		refusal = api.Errorf(api.CodeGrantExpired, "This grant has expired.")
	default:
		return grant, nil
	}
	return controldb.Grant{}, refusal.Next("Ask the owner for a new one.")
}

// Permit refuses a selection that reaches outside an active grant, and
// otherwise returns the grant cut down to it. It opens no store.
func Permit(tx *controldb.Tx, grantID string, sel Selection) (controldb.Grant, error) {
	grant, err := Active(tx, grantID)
	if err != nil {
		return grant, err
	}
	return narrow(grant, sel)
}

func narrow(grant controldb.Grant, sel Selection) (controldb.Grant, error) {
	if sel.Stream != "" {
		grant.Streams = slices.DeleteFunc(grant.Streams, func(terms controldb.GrantStream) bool { return terms.Name != sel.Stream })
	}
	if sel.ConnectionID != "" {
		grant.ConnectionIDs = slices.DeleteFunc(grant.ConnectionIDs, func(id string) bool {
			return id != sel.ConnectionID || !slices.ContainsFunc(grant.Streams, func(terms controldb.GrantStream) bool { return terms.Covers(id) })
		})
	}
	var refusal *api.Error
	switch {
	case len(grant.Streams) == 0:
		refusal = api.Errorf(api.CodeStreamNotGranted, "The grant does not cover that stream.")
	case len(grant.ConnectionIDs) == 0:
		refusal = api.Errorf(api.CodeInsufficientScope, "The grant does not cover that connection.")
	case sel.ConnectorID != "" && sel.ConnectorID != grant.ConnectorKey && sel.ConnectorID != grant.SourceID:
		refusal = api.Errorf(api.CodeInsufficientScope, "The grant does not cover that connector.")
	default:
		return grant, nil
	}
	return controldb.Grant{}, refusal.Next("List the streams to see what it covers.")
}

func (s *Service) clientScope(c caller.Caller, sel Selection) (scope Scope, err error) {
	var held []controldb.Grant
	present := map[string]controldb.Connection{}
	err = s.db.View(func(tx *controldb.Tx) (err error) {
		held, err = permitted(tx, c, sel)
		for _, grant := range held {
			for _, id := range grant.ConnectionIDs {
				if conn, ok := controldb.Connections.Get(tx, id); ok {
					present[id] = conn
				}
			}
		}
		return err
	})
	if err != nil {
		return scope, err
	}
	// In a package, a grant whose connections are gone must not stand in another's way.
	spent := func(grant controldb.Grant) bool {
		return !slices.ContainsFunc(grant.ConnectionIDs, func(id string) bool { return present[id].ID != "" })
	}
	if len(present) == 0 {
		held = held[:1]
	} else {
		held = slices.DeleteFunc(held, spent)
	}
	for _, grant := range held {
		if err := s.addGrant(&scope, grant, present); err != nil {
			return Scope{}, err
		}
	}
	return scope, nil
}

func (s *Service) addGrant(scope *Scope, grant controldb.Grant, present map[string]controldb.Connection) error {
	first := len(scope.Streams)
	for _, terms := range grant.Streams {
		scope.Streams = append(scope.Streams, s.declaration(grant, terms))
	}
	for _, id := range grant.ConnectionIDs {
		conn, ok := present[id]
		if !ok {
			continue
		}
		keys, err := s.loadKeys(grant, id)
		if err != nil && !Unreadable(err) && unlessDeleted(err) != nil {
			return err
		}
		for _, stream := range scope.Streams[first:] {
			if stream.terms.Covers(id) {
				slice := s.granted(grant, stream, conn, keys)
				slice.unreadable = unlessDeleted(err)
				scope.Slices = append(scope.Slices, slice)
			}
		}
	}
	return nil
}

// UnderOneGrant refuses a scope that spans several grants of a package. Their
// terms differ, so only lists of streams and searches are answered across them.
func (s Scope) UnderOneGrant() error {
	if !slices.ContainsFunc(s.Streams, func(stream Stream) bool { return stream.GrantID != s.Streams[0].GrantID }) {
		return nil
	}
	return connections.Ambiguous(api.CodeAmbiguousConnection, s.Connections())
}

// Connections returns the connection of each slice.
func (s Scope) Connections() (conns []controldb.Connection) {
	for _, slice := range s.Slices {
		conns = append(conns, slice.Connection)
	}
	return conns
}

// declaration pairs a grant's terms with today's manifest, which only describes
// the stream. The connector is missing if it was removed after its connections.
func (s *Service) declaration(grant controldb.Grant, terms controldb.GrantStream) Stream {
	stream := Stream{ConnectorKey: grant.ConnectorKey, SourceID: grant.SourceID, GrantID: grant.ID, terms: terms}
	if source, err := s.registry.Get(grant.ConnectorKey); err == nil {
		stream.Stream, _ = source.Stream(terms.Name)
	}
	stream.Name = terms.Name
	return stream
}

func (s *Service) granted(grant controldb.Grant, stream Stream, conn controldb.Connection, keys recordKeys) Slice {
	slice := Slice{Stream: stream, Connection: conn, stores: s.connections, keys: keys[stream.Name]}
	if asOf, limited := grant.AsOf[conn.ID]; limited {
		slice.asOf = &asOf
	}
	return slice
}

func (s *Service) ownerScope(c caller.Caller, sel Selection) (scope Scope, err error) {
	views, sources, err := s.ownerSources(c, sel)
	if err != nil {
		return scope, err
	}
	for _, source := range sources {
		for _, declared := range source.Streams {
			if sel.Stream == "" || sel.Stream == declared.Name {
				scope.Streams = append(scope.Streams, Stream{Stream: declared, ConnectorKey: source.Key, SourceID: SourceID(source), terms: controldb.GrantStream{AllFields: true}})
			}
		}
	}
	if sel.Stream != "" && len(scope.Streams) == 0 {
		return scope, api.Errorf(api.CodeNotFound, "There is no such stream here.").Next("pdppctl connectors show KEY")
	}
	connected := map[string]bool{}
	for _, view := range views {
		for _, stream := range scope.Streams {
			if stream.ConnectorKey == view.ConnectorKey {
				connected[stream.ConnectorKey] = true
				scope.Slices = append(scope.Slices, Slice{Stream: stream, Connection: view.Connection, stores: s.connections})
			}
		}
	}
	// A connector that nobody uses must not make a stream's name ambiguous.
	if len(connected) > 0 {
		scope.Streams = slices.DeleteFunc(scope.Streams, func(stream Stream) bool { return !connected[stream.ConnectorKey] })
	}
	return scope, nil
}

func (s *Service) ownerSources(c caller.Caller, sel Selection) (views []connections.View, sources []*registry.Connector, err error) {
	sources = s.registry.All()
	if sel.ConnectorID != "" {
		source, err := s.registry.Get(sel.ConnectorID)
		if err != nil {
			return nil, nil, err
		}
		sources, sel.ConnectorID = []*registry.Connector{source}, source.Key
	}
	if sel.ConnectionID == "" {
		views, _, err = s.connections.List(c, api.ConnectionFilter{ConnectorID: sel.ConnectorID})
		return views, sources, err
	}
	view, err := s.connections.View(c, sel.ConnectionID)
	if err == nil && sel.ConnectorID != "" && sel.ConnectorID != view.ConnectorKey {
		err = api.Invalid("connector_id", "Connection %s belongs to the connector %s.", view.ID, view.ConnectorKey)
	}
	return []connections.View{view}, []*registry.Connector{view.Connector}, err
}

// unlessDeleted passes over a connection that was deleted during a read, which
// then simply has nothing.
func unlessDeleted(err error) error {
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return nil
	}
	return err
}
