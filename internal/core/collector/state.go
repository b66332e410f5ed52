package collector

import (
	"encoding/json"
	"strings"
	"time"

	"pdpp/internal/core/devices"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Cursors holds a cursor for each stream.
type Cursors map[string]json.RawMessage

// StateChange replaces the cursors of the streams that it names.
type StateChange struct {
	State Cursors `json:"state"`
}

// State is a source's cursors, and its scope under scopeKey.
type State struct {
	Object       string     `json:"object"`
	DeviceID     string     `json:"device_id"`
	SourceID     string     `json:"source_instance_id"`
	ConnectionID string     `json:"connector_instance_id"`
	State        Cursors    `json:"state"`
	UpdatedAt    *time.Time `json:"updated_at"`
}

const scopeKey = "$collection_scope"

type savedState struct {
	DeviceID  string     `json:"device_id"`
	Cursors   Cursors    `json:"cursors"`
	UpdatedAt *time.Time `json:"updated_at,omitempty"`
}

const stateDoc vault.Doc[savedState] = "collector/state"

// stateOf gives a device that has taken a connection over no cursors: they
// describe the files of another machine.
func stateOf(store *vault.Store, deviceID string) (savedState, error) {
	saved, err := stateDoc.Get(store)
	if saved.DeviceID != deviceID || saved.Cursors == nil {
		saved = savedState{DeviceID: deviceID, Cursors: Cursors{}}
	}
	return saved, err
}

// merge passes over names that begin with $, which are the daemon's.
func (saved *savedState) merge(changes Cursors) error {
	for stream, cursor := range changes {
		if !strings.HasPrefix(stream, "$") {
			saved.Cursors[stream] = cursor
		}
	}
	size := 0
	for stream, cursor := range saved.Cursors {
		size += len(stream) + len(cursor)
	}
	if size > MaxBodyBytes {
		return api.Errorf(api.CodeTooLarge, "A source's cursors may take %d MiB together.", MaxBodyBytes>>20)
	}
	saved.UpdatedAt = new(controldb.Now())
	return nil
}

// State returns a source's cursors.
func (s *Service) State(c caller.Caller, at Address) (State, error) { return s.mergeState(c, at, nil) }

// PutState saves cursors. The collector sends them after their records have been acknowledged.
func (s *Service) PutState(c caller.Caller, at Address, change StateChange) (State, error) {
	if _, err := s.resolve(c, at, Source{}); err != nil {
		return State{}, err
	}
	if change.State == nil {
		return State{}, api.Invalid("state", "state must be an object with a cursor for each stream.")
	}
	return s.mergeState(c, at, change.State)
}

func (s *Service) mergeState(c caller.Caller, at Address, changes Cursors) (out State, err error) {
	conn, err := s.resolve(c, at, Source{})
	if err != nil {
		return out, err
	}
	err = s.write(c, at, conn.ID, func(store *vault.Store) error {
		saved, err := stateOf(store, c.ID)
		if err == nil && len(changes) > 0 {
			if err = saved.merge(changes); err == nil {
				err = store.Save(stateDoc.Set(saved))
			}
		}
		if err != nil {
			return err
		}
		out = State{"device_source_instance_state", c.ID, conn.ID, conn.ID, saved.Cursors, saved.UpdatedAt}
		scope, err := devices.ScopeDoc.Get(store)
		if scope != nil {
			out.State[scopeKey], err = json.Marshal(struct {
				Scope      *api.CollectionScope `json:"scope"`
				DeclaredAt time.Time            `json:"declared_at"`
			}{scope, conn.CreatedAt})
		}
		return err
	})
	return out, err
}

// HasCursors reports whether a collector has saved any cursor.
func HasCursors(store *vault.Store) bool {
	saved, err := stateDoc.Get(store)
	return err != nil || len(saved.Cursors) > 0
}
