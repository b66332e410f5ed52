// Package devices enrols the collectors that run elsewhere. A device's token
// writes to the connections that name the device, and can do nothing else.
package devices

import (
	"iter"
	"maps"
	"slices"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a device.
var (
	OpEnroll = audit.Op{Type: "device.enrolled", Operation: "enroll_device", Resource: "device"}
	OpRevoke = audit.Op{Type: "device.revoked", Operation: "revoke_device", Resource: "device"}

	opAssign = audit.ConnectionOp("assign", "assign_device")
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry) *Service {
	return &Service{db: db, connections: conns, registry: connectors}
}

// Unlink clears a device's reference to a deleted connection.
func Unlink(tx *controldb.Tx, conn controldb.Connection) error {
	unlink(tx, conn)
	return nil
}

func unlink(tx *controldb.Tx, conn controldb.Connection) {
	if device, ok := controldb.Devices.Get(tx, conn.DeviceID); ok {
		device.ConnectionIDs = slices.DeleteFunc(device.ConnectionIDs, func(id string) bool { return id == conn.ID })
		controldb.Devices.Put(tx, device.ID, device)
	}
}

func find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Device, error) {
	device, ok := controldb.Devices.Get(tx, id)
	if !ok || !c.Sees(device.OrgID, device.ProjectID) {
		return controldb.Device{}, api.Errorf(api.CodeNotFound, "There is no device %s.", ids.Mention(id)).Next("pdppctl devices list")
	}
	return device, nil
}

func event(c caller.Caller, op audit.Op, device controldb.Device) *audit.Event {
	e := audit.New(c, op, device.ID)
	e.ProjectID, e.Data.DisplayName = device.ProjectID, device.Name
	return e
}

// List returns the devices that c may see.
func (s *Service) List(c caller.Caller, page api.Page) (api.List[api.Device], error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Device], error) {
		rows, next, err := controldb.Page(page, 0,
			func(after string) iter.Seq2[string, controldb.Device] {
				return controldb.Devices.Scan(tx, controldb.Range{After: after})
			},
			func(device controldb.Device) bool { return c.Sees(device.OrgID, device.ProjectID) })
		described := make([]api.Device, len(rows))
		for i, row := range rows {
			described[i] = s.describe(tx, c, row)
		}
		return api.NewList(described, next), err
	})
}

// Revoke ends a device's token at once. Its connections stay as they are, for
// another device to take over. Doing so twice is harmless.
func (s *Service) Revoke(c caller.Caller, id string) (revoked api.Device, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		device, err := RevokeIn(tx, c, id)
		if err != nil {
			return err
		}
		revoked = s.describe(tx, c, device)
		return nil
	})
	return revoked, err
}

// RevokeIn is Revoke within the transaction of another change.
func RevokeIn(tx *controldb.Tx, c caller.Caller, id string) (controldb.Device, error) {
	device, err := find(tx, c, id)
	if err == nil && device.RevokedAt == nil {
		device.RevokedAt = new(tx.Now)
		controldb.Devices.Put(tx, id, device)
		auth.RevokeWhere(tx, func(token controldb.Token) bool { return token.DeviceID == id })
		event(c, OpRevoke, device).Append(tx)
	}
	return device, err
}

func (s *Service) describe(tx *controldb.Tx, c caller.Caller, device controldb.Device) api.Device {
	out := api.Device{
		Object: "owner_device", DeviceID: device.ID, Name: device.Name, OrgID: device.OrgID, ProjectID: device.ProjectID,
		Status: string(api.StatusActive), Connections: []api.ConnectionSummary{}, CreatedAt: device.CreatedAt, RevokedAt: device.RevokedAt,
		Issuer: device.Issuer.Describe(c),
	}
	out.LastUsedAt = tx.LastUse(device.ID)
	if device.RevokedAt != nil {
		out.Status = string(api.StatusRevoked)
	}
	for _, id := range device.ConnectionIDs {
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			continue // it has moved to a project that c does not see
		}
		out.Connections = append(out.Connections, connections.Summary(conn))
		for _, stream := range s.connections.Holdings(conn).Streams {
			if out.LastIngestAt == nil || stream.UpdatedAt.After(*out.LastIngestAt) {
				out.LastIngestAt = &stream.UpdatedAt
			}
		}
	}
	return out
}

// DropOrg removes the devices of an org that is deleted.
func DropOrg(tx *controldb.Tx, orgID string) {
	for id, device := range maps.Collect(controldb.Devices.All(tx)) {
		if device.OrgID == orgID {
			controldb.Devices.Delete(tx, id)
		}
	}
}

// EndRestored revokes a device in a restored home.
func EndRestored(tx *controldb.Tx, id string) {
	device, _ := controldb.Devices.Get(tx, id)
	device.RevokedAt = new(tx.Now)
	controldb.Devices.Put(tx, id, device)
}
