// Package audit keeps the hash-chained log of who did what. An event commits in
// the same transaction as the change that it records.
package audit

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The statuses of an event.
const (
	Succeeded = "succeeded"
	Failed    = "failed"
)

// ResourceConnection is the Op.Resource of operations on a connection.
const ResourceConnection = "connection"

// Op names a kind of event. Each package declares those that it appends.
type Op struct {
	Type      string
	Operation string
	Resource  string
}

// ConnectionOp returns the Op of an owner's action on a connection.
func ConnectionOp(suffix, operation string) Op {
	return Op{Type: "owner_agent.connection." + suffix, Operation: operation, Resource: ResourceConnection}
}

// Event is an event being drafted. Put only ids, codes, counts and display names in it.
type Event struct{ api.AuditEvent }

// New drafts the event of c succeeding in op on an object.
func New(c caller.Caller, op Op, objectID string) *Event {
	e := &Event{api.AuditEvent{
		EventID: ids.Long("evt"), EventType: op.Type, Status: Succeeded,
		TraceID: c.TraceID, RequestID: c.RequestID,
		ActorType: string(c.Kind), ActorID: c.ID, ClientID: c.ClientID, GrantID: c.GrantID,
		SubjectID: c.OrgID, ProjectID: c.ProjectID, ObjectType: op.Resource, ObjectID: objectID,
		Data: api.AuditData{
			ActorKind: string(c.Kind), AuthTokenKind: c.Kind.TokenKind(), ClientID: c.ClientID, ClientName: c.ClientName,
			TargetResource: op.Resource, Operation: op.Operation, Selector: c.Selector, JobID: c.JobID,
		},
	}}
	if op.Resource == ResourceConnection {
		e.Data.ConnectionID = objectID
	}
	return e
}

// About ties the event to a connection, whose history will list it.
func (e *Event) About(conn controldb.Connection) *Event {
	e.ProjectID = conn.ProjectID
	e.Data.ConnectionID, e.Data.ConnectorKey, e.Data.DisplayName = conn.ID, conn.ConnectorKey, conn.DisplayName
	if e.ObjectType == ResourceConnection {
		e.ObjectID = conn.ID
	}
	return e
}

// Fail makes it the event of a refusal with that code.
func (e *Event) Fail(code api.Code) *Event {
	e.Status = Failed
	e.Data.Error = &api.AuditError{Code: code, HTTPStatus: code.Status()}
	return e
}

// Append adds the event to the chain and returns its id.
func (e *Event) Append(tx *controldb.Tx) string {
	previous, _ := controldb.Audit.Get(tx, controldb.SeqKey(controldb.Audit.LastSeq(tx)))
	e.Sequence = controldb.Audit.NextSeq(tx)
	e.OccurredAt, e.Data.Outcome = tx.Now, e.Status
	if e.SubjectID == "" {
		e.SubjectID = tx.FirstOrgID()
	}
	if e.TraceID == "" {
		e.TraceID = ids.Long("trc")
	}
	body, _ := json.Marshal(stored(e.AuditEvent)) // strings, numbers and the present time cannot fail
	key := controldb.SeqKey(e.Sequence)
	controldb.Audit.Put(tx, key, controldb.AuditEntry{Event: body, Hash: link(previous.Hash, body)})
	tx.NoteEventType(e.EventType, e.Sequence)
	controldb.AuditByTrace.Put(tx, controldb.Key(e.TraceID, key), key)
	if id := e.Data.ConnectionID; id != "" {
		controldb.AuditByConnection.Put(tx, controldb.Key(id, key), key)
	}
	for _, id := range []string{e.RunID, e.GrantID} {
		if id != "" {
			controldb.AuditTimelines.Put(tx, controldb.Key(id, key), key)
		}
	}
	return e.EventID
}

// stored is an event without the nulls that it has on the wire.
type stored api.AuditEvent

func link(previousHash string, event []byte) string {
	sum := sha256.Sum256(append([]byte(previousHash), event...))
	return hex.EncodeToString(sum[:])
}
