// Package collector serves the protocol of PDPP's local collector: a device
// that sends batches of records, and keeps its cursors here. All that it sends
// is kept in its connection's store.
package collector

import (
	"errors"
	"net/http"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// OpRefused is the event of refusing a collector's cursors or reports.
var OpRefused = ingest.Rejected(audit.Op{Operation: "collector_report", Resource: audit.ResourceConnection})

// MaxBodyBytes is the size limit of a batch, and of a collector's cursors together.
const MaxBodyBytes = 256 << 20

const maxIDBytes = 512

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
	ingest      *ingest.Service
	runs        *runs.Service
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry, intake *ingest.Service, running *runs.Service) *Service {
	return &Service{db: db, connections: conns, registry: connectors, ingest: intake, runs: running}
}

// Source is what a body says it is about. A source instance is a connection.
type Source struct {
	ConnectorID string `json:"connector_id,omitempty"`
	ID          string `json:"source_instance_id,omitempty"`
	DeviceID    string `json:"device_id,omitempty"`
}

// Address is what a request's path names. SourceID is empty on a device's own routes.
type Address struct{ DeviceID, SourceID string }

// CheckDevice refuses a path that names another device than the caller.
func CheckDevice(c caller.Caller, deviceID string) error {
	if c.Kind != caller.Device || c.ID != deviceID {
		return api.Errorf(api.CodePermission, "The token is not that of the device %s.", ids.Mention(deviceID)).Next("pdppctl devices list")
	}
	return nil
}

// resolve returns the active connection that a request is about.
func (s *Service) resolve(c caller.Caller, at Address, said Source) (conn controldb.Connection, err error) {
	if err := CheckDevice(c, at.DeviceID); err != nil {
		return conn, err
	}
	id := at.SourceID
	switch {
	case said.DeviceID != "" && said.DeviceID != at.DeviceID:
		return conn, api.Invalid("device_id", "device_id differs from the path's.")
	case id == "" && said.ID == "":
		return conn, api.Invalid("source_instance_id", "Give the source_instance_id that enrolling returned.")
	case id == "":
		id = said.ID
	case said.ID != "" && said.ID != id:
		return conn, api.Invalid("source_instance_id", "source_instance_id differs from the path's.")
	}
	if conn, err = s.connections.Lookup(c, id); err != nil {
		return conn, explain(err, at, id)
	}
	if err := feeds(c, conn); err != nil {
		return conn, explain(err, at, id)
	}
	if !s.isConnector(said.ConnectorID, conn.ConnectorKey) {
		return conn, api.Invalid("connector_id", "Connection %s belongs to the connector %s.", conn.ID, conn.ConnectorKey)
	}
	return conn, nil
}

func feeds(c caller.Caller, conn controldb.Connection) error {
	if conn.DeviceID != c.ID {
		return connections.NotThisDevice()
	}
	if refusal := connections.InactiveRefusal(conn); refusal != nil {
		return refusal
	}
	return nil
}

// isConnector also takes claude_code for claude-code, as the collector writes it.
func (s *Service) isConnector(ref, key string) bool {
	if ref == "" || strings.ReplaceAll(ref, "_", "-") == strings.ReplaceAll(key, "_", "-") {
		return true
	}
	source, err := s.registry.Get(ref)
	return err == nil && source.Key == key
}

// explain gives a revoke or a delete the status that the protocol has for it.
// A collector shows only the message, so that says what to do.
func explain(err error, at Address, id string) error {
	coded, ok := errors.AsType[*api.Error](err)
	if !ok {
		return err
	}
	switch coded.Code {
	case api.CodeConnectionInactive:
		coded.Status, coded.Type = http.StatusForbidden, string(api.CodePermission)
		coded.Message = "The owner has revoked connection " + id + ", so it takes nothing until it is reactivated."
	case api.CodeConnectionNotFound:
		coded.Message = "Connection " + ids.Mention(id) + " was deleted, or never existed. To collect again, enrol with a new code."
		coded.NextStep = "pdppctl intents create CONNECTOR"
		if at.SourceID == "" {
			coded.Status, coded.Type, coded.Param = http.StatusBadRequest, "invalid_request_error", "source_instance_id"
		}
	default:
	}
	return err
}

// write lends the store under the connection's write lock, so that nothing is
// written once a revoke, a delete or another device's taking over has answered.
func (s *Service) write(c caller.Caller, at Address, id string, fn func(*vault.Store) error) error {
	return explain(s.connections.Collect(id, func(store *vault.Store) error {
		if err := s.stillFeeds(c, id); err != nil {
			return err
		}
		return fn(store)
	}), at, id)
}

// stillFeeds is asked again under the lock, since a large body takes a while to arrive.
func (s *Service) stillFeeds(c caller.Caller, id string) error {
	return s.db.View(func(tx *controldb.Tx) error {
		if device, _ := controldb.Devices.Get(tx, c.ID); device.RevokedAt != nil {
			return api.Errorf(api.CodeAuthentication, "The bearer token is revoked.").Next("Ask the owner for a new one.")
		}
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			return err
		}
		return feeds(c, conn)
	})
}

func checkID(param, value string) error {
	if value == "" || len(value) > maxIDBytes {
		return api.Invalid(param, "%s must be text of 1 to %d bytes.", param, maxIDBytes)
	}
	return nil
}
