package connections

import (
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Resolve returns the only connection of a connector that has the status. It
// never picks among several.
func (s *Service) Resolve(c caller.Caller, connectorRef string, status api.ConnectionStatus) (controldb.Connection, error) {
	connector, err := s.registry.Get(connectorRef)
	if err != nil {
		return controldb.Connection{}, api.Errorf(api.CodeConnectionNotFound, "There is no connection or connector of that name.").Next("pdppctl connections list")
	}
	byStatus, err := s.ofConnector(c, connector.Key)
	switch matches := byStatus[status]; {
	case err != nil:
		return controldb.Connection{}, err
	case len(matches) == 0:
		return controldb.Connection{}, api.Errorf(api.CodeConnectionNotFound, "The connector %s has no %s connection.", connector.Key, status).Next("pdppctl connections list")
	case len(matches) > 1:
		return controldb.Connection{}, Ambiguous(api.CodeAmbiguousConnection, matches)
	default:
		return matches[0], nil
	}
}

func (s *Service) ofConnector(c caller.Caller, key string) (map[api.ConnectionStatus][]controldb.Connection, error) {
	byStatus := map[api.ConnectionStatus][]controldb.Connection{}
	return byStatus, s.db.View(func(tx *controldb.Tx) error {
		for _, conn := range tx.ConnectorConnections(key, "") {
			if c.Sees(conn.OrgID, conn.ProjectID) && (c.Kind != caller.Device || conn.DeviceID == c.ID) {
				byStatus[conn.Status] = append(byStatus[conn.Status], conn)
			}
		}
		return nil
	})
}

// Ambiguous is the refusal of a request that could mean any of the connections.
func Ambiguous(code api.Code, candidates []controldb.Connection) *api.Error {
	refusal := api.Errorf(code, "%d connections match, so nothing was done.", len(candidates)).Next("Name one of them by its connection_id.")
	refusal.RetryWith = "connection_id"
	for _, conn := range candidates {
		refusal.AvailableConnections = append(refusal.AvailableConnections, api.Candidate{ConnectionID: conn.ID, DisplayName: conn.DisplayName})
	}
	return refusal
}

// ResolveIngest returns the connection that an ingest naming only a connector
// goes to: its one active connection, or a new default account if it never had
// one. A revoked or deleted connection is not replaced.
func (s *Service) ResolveIngest(c caller.Caller, connectorKey string) (controldb.Connection, error) {
	s.defaults.Lock()
	defer s.defaults.Unlock()
	byStatus, err := s.ofConnector(c, connectorKey)
	active, revoked := byStatus[api.StatusActive], byStatus[api.StatusRevoked]
	switch {
	case err != nil:
		return controldb.Connection{}, err
	case len(active) > 1:
		return controldb.Connection{}, Ambiguous(api.CodeAmbiguousIngest, active)
	case len(active) == 1:
		return active[0], s.markFedByKey(active[0])
	case len(revoked) > 0:
		return revoked[0], InactiveRefusal(revoked[0])
	case c.Kind == caller.Device:
		return controldb.Connection{}, NotThisDevice()
	}
	return s.Create(c, api.NewConnection{ConnectorID: connectorKey}, Origin{defaultAccount: true, Also: refuseTombstoned})
}

// NotThisDevice is the refusal of a device that names a connection it does not feed.
func NotThisDevice() *api.Error {
	return api.Errorf(api.CodePermission, "A device's token writes only to the connections that it was enrolled for.").Next("pdppctl devices list")
}

func refuseTombstoned(tx *controldb.Tx, conn controldb.Connection) error {
	if !controldb.Tombstones.Has(tx, controldb.Key(conn.OrgID, conn.ConnectorKey)) {
		return nil
	}
	return api.Errorf(api.CodeTombstoned, "The %s connection that took these records was deleted, and an ingest does not bring one back.", conn.ConnectorKey).
		Next("pdppctl connections add %s", conn.ConnectorKey)
}

func (s *Service) markFedByKey(conn controldb.Connection) error {
	if conn.FedByConnectorKey {
		return nil
	}
	return s.db.Update(func(tx *controldb.Tx) error {
		current, ok := controldb.Connections.Get(tx, conn.ID)
		if !ok {
			return NotFound(conn.ID)
		}
		current.FedByConnectorKey = true
		controldb.Connections.Put(tx, conn.ID, current)
		return nil
	})
}

// Adopt turns a default account into an ordinary connection, which can be deleted.
func (s *Service) Adopt(c caller.Caller, id string) (controldb.Connection, error) {
	return s.Change(c, id, OpAdopt, func(_ *controldb.Tx, conn *controldb.Connection, _ *audit.Event) error {
		if refusal := AdoptRefusal(*conn); refusal != nil {
			return refusal
		}
		conn.DefaultAccount = false
		return nil
	})
}
