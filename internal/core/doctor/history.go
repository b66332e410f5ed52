package doctor

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const mendHistory = "Events cannot be put back. Keep a copy of control.db, find out what changed it, and restore a backup from before then if you need a whole log."

// The states of a connection that has no row, beside api.ConnectionStatus.
const (
	unknown api.ConnectionStatus = "unknown"
	deleted api.ConnectionStatus = "deleted"
)

// steps maps each event of a connection's life to the states that it may
// follow, and the one that it leaves.
var steps = map[audit.Op]struct {
	from []api.ConnectionStatus
	to   api.ConnectionStatus
}{
	connections.OpCreate:     {[]api.ConnectionStatus{unknown}, api.StatusActive},
	connections.OpRevoke:     {[]api.ConnectionStatus{api.StatusActive}, api.StatusRevoked},
	connections.OpReactivate: {[]api.ConnectionStatus{api.StatusRevoked}, api.StatusActive},
	connections.OpLeaveOut:   {[]api.ConnectionStatus{api.StatusActive, api.StatusRevoked}, deleted},
	connections.OpDelete:     {[]api.ConnectionStatus{api.StatusActive, api.StatusRevoked}, deleted},
}

// checkAudit verifies the chain, and then replays it: each connection must
// have come to its present state by exactly one event per step.
func (e *exam) checkAudit() error {
	chain, err := audit.NewLog(e.db).Verify()
	e.checkup.AuditEventCount = chain.EventCount
	if err != nil {
		return err
	}
	if !chain.Valid {
		e.add(api.Finding{
			Check: api.CheckAudit, Path: e.home.ControlDB(), Mend: mendHistory,
			Message: fmt.Sprintf("Audit event %d was altered or removed; those before it are intact.", chain.BrokenAt),
		})
		return nil
	}
	return e.db.View(func(tx *controldb.Tx) error {
		told := e.replay(tx)
		for id, conn := range controldb.Connections.All(tx) {
			if _, ok := told[id]; !ok && e.sees(conn.OrgID) {
				told[id] = unknown
			}
		}
		for _, id := range slices.Sorted(maps.Keys(told)) {
			actual := deleted
			if conn, ok := controldb.Connections.Get(tx, id); ok {
				actual = conn.Status
			}
			if told[id] != actual {
				e.addHistory(id, "%s is %s, and by the audit log it is %s.", id, actual, told[id])
			}
		}
		return nil
	})
}

func (e *exam) replay(tx *controldb.Tx) map[string]api.ConnectionStatus {
	told, types := map[string]api.ConnectionStatus{}, map[string]bool{}
	for op := range steps {
		types[op.Type] = true
	}
	for _, entry := range tx.WholeLog() {
		if !types[gjson.GetBytes(entry.Event, "event_type").Str] {
			continue
		}
		var event api.AuditEvent
		if json.Unmarshal(entry.Event, &event) != nil || event.Status != audit.Succeeded || !e.sees(event.SubjectID) {
			continue
		}
		step, ok := steps[audit.Op{Type: event.EventType, Operation: event.Data.Operation, Resource: event.ObjectType}]
		if !ok {
			continue
		}
		id := event.ObjectID
		if before := cmp.Or(told[id], unknown); !slices.Contains(step.from, before) {
			e.addHistory(id, "Audit event %d made %s %s when it was %s.", event.Sequence, id, step.to, before)
		}
		told[id] = step.to
	}
	return told
}

func (e *exam) addHistory(id, format string, args ...any) {
	e.add(api.Finding{Check: api.CheckAudit, ConnectionID: id, Message: fmt.Sprintf(format, args...), Mend: mendHistory})
}
