package devices

import (
	"cmp"
	"slices"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// MaxPerEnrollment is the most connections that one request gives a device.
const MaxPerEnrollment = 100

// enrollment is a device on its way in. A new one is stored in the transaction
// of its first connection, so that a refusal leaves nothing behind.
type enrollment struct {
	device controldb.Device
	isNew  bool
	token  string
}

func newEnrollment(c caller.Caller, param, name string) (e *enrollment, err error) {
	e = &enrollment{isNew: true, device: controldb.Device{ID: ids.Short("dev"), OrgID: c.OrgID}}
	e.device.Name, err = connections.CleanName(param, name)
	return e, err
}

// link gives the device its reference to a connection.
func (e *enrollment) link(tx *controldb.Tx, c caller.Caller, conn controldb.Connection) error {
	device, stored := controldb.Devices.Get(tx, e.device.ID)
	switch first := e.isNew && e.token == ""; {
	case first && stored:
		return api.Errorf(api.CodeAlreadyExists, "The id drawn for the device is taken.").Next("Enrol it again.")
	case first:
		issuer, err := tx.IssuerFor(c)
		if err != nil {
			return err
		}
		device = e.device
		device.ProjectID, device.CreatedAt, device.Issuer = conn.ProjectID, tx.Now, issuer
		e.token = auth.Issue(tx, &controldb.Token{Holder: caller.Device, OrgID: device.OrgID, Name: device.Name, DeviceID: device.ID, Issuer: issuer})
		event(c, OpEnroll, device).Append(tx)
	case device.RevokedAt != nil:
		return revokedDevice(device)
	}
	if !slices.Contains(device.ConnectionIDs, conn.ID) {
		device.ConnectionIDs = append(device.ConnectionIDs, conn.ID)
	}
	controldb.Devices.Put(tx, device.ID, device)
	return nil
}

func revokedDevice(device controldb.Device) error {
	return api.Errorf(api.CodeInvalidState, "The device %s is revoked; enrol a new one in its place.", device.ID).Next("pdppctl devices enroll NAME --connection ID")
}

// Enroll enrols a device, or gives one that is enrolled more connections.
func (s *Service) Enroll(c caller.Caller, req api.NewDevice) (api.Device, error) {
	e, requests, err := s.plan(c, req)
	if err != nil {
		return api.Device{}, err
	}
	for _, id := range req.ConnectionIDs {
		if err == nil {
			err = s.takeOver(c, e, id)
		}
	}
	for _, request := range requests {
		if err == nil {
			_, err = s.connect(c, e, request, nil, nil)
		}
	}
	if err != nil {
		if e.token != "" {
			_, _ = s.Revoke(c, e.device.ID) // its token reached nobody
		}
		return api.Device{}, err
	}
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.Device, error) {
		device, _ := controldb.Devices.Get(tx, e.device.ID)
		out := s.describe(tx, c, device)
		out.DeviceToken = e.token
		return out, nil
	})
}

// plan checks the whole request before anything is made.
func (s *Service) plan(c caller.Caller, req api.NewDevice) (e *enrollment, requests []api.NewConnection, err error) {
	switch n := len(req.ConnectorIDs) + len(req.ConnectionIDs); {
	case n == 0 || n > MaxPerEnrollment:
		return nil, nil, api.Invalid("connector_ids", "Name 1 to %d connectors or connections for the device to feed.", MaxPerEnrollment).Next("pdppctl connectors list")
	case req.DeviceID == "":
		e, err = newEnrollment(c, "name", req.Name)
	case req.Name != "":
		err = api.Invalid("name", "Give a name for a new device or the id of an enrolled one, not both.")
	default:
		e = &enrollment{}
	}
	if err != nil {
		return nil, nil, err
	}
	err = s.db.View(func(tx *controldb.Tx) (err error) {
		if !e.isNew {
			if e.device, err = find(tx, c, req.DeviceID); err != nil {
				return err
			} else if e.device.RevokedAt != nil {
				return revokedDevice(e.device)
			}
		}
		for _, id := range req.ConnectionIDs {
			conn, err := connections.Find(tx, c, id)
			if err != nil {
				return err
			}
			if err := s.checkTakeOver(conn); err != nil {
				return err
			}
		}
		project, err := connections.FindProject(tx, c, cmp.Or(req.Project, e.device.ProjectID))
		if err != nil {
			return err
		}
		for _, ref := range req.ConnectorIDs {
			source, err := s.registry.Get(ref)
			if err != nil {
				return err
			}
			requests = append(requests, api.NewConnection{ConnectorID: source.Key, Project: project.ID, DisplayName: clip(source.DisplayName + " on " + e.device.Name)})
		}
		return nil
	})
	return e, requests, err
}

func clip(name string) string {
	runes := []rune(name)
	return string(runes[:min(len(runes), connections.MaxNameLength)])
}

func (s *Service) checkTakeOver(conn controldb.Connection) error {
	source, err := s.registry.Get(conn.ConnectorKey)
	if err == nil && conn.SourceKind != api.SourceDevice && !source.IngestOnly() {
		return api.Errorf(api.CodeInvalidState, "The daemon collects %s itself, so a device cannot take it over.", conn.ID).
			Next("pdppctl devices enroll NAME --connector %s", conn.ConnectorKey)
	}
	return err
}

func (s *Service) takeOver(c caller.Caller, e *enrollment, id string) error {
	_, err := s.connections.Change(c, id, opAssign, func(tx *controldb.Tx, conn *controldb.Connection, _ *audit.Event) error {
		if err := s.checkTakeOver(*conn); err != nil {
			return err
		}
		unlink(tx, *conn)
		conn.DeviceID, conn.SourceKind = e.device.ID, api.SourceDevice
		return e.link(tx, c, *conn)
	})
	return err
}

func (s *Service) connect(c caller.Caller, e *enrollment, req api.NewConnection, scope *api.CollectionScope, also connections.Hook) (controldb.Connection, error) {
	docs := func(string) (vault.Docs, error) { return vault.Docs{ScopeDoc.Set(scope)}, nil }
	return s.connections.Create(c, req, connections.Origin{DeviceID: e.device.ID, Docs: docs, Also: func(tx *controldb.Tx, conn controldb.Connection) error {
		if err := e.link(tx, c, conn); err != nil || also == nil {
			return err
		}
		return also(tx, conn)
	}})
}

// EnrollFor enrols a new device with the one connection that req describes, in
// a single transaction, which also joins.
func (s *Service) EnrollFor(c caller.Caller, deviceName string, req api.NewConnection, scope *api.CollectionScope, also connections.Hook) (conn controldb.Connection, token string, err error) {
	e, err := newEnrollment(c, "device_name", deviceName)
	if err != nil {
		return conn, "", err
	}
	conn, err = s.connect(c, e, req, scope, also)
	return conn, e.token, err
}
