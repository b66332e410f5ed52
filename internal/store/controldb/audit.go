package controldb

import (
	"encoding/json"
)

// AuditEntry is one link of the audit chain. Event is kept as the bytes that
// were hashed, so that later releases can verify it without knowing its fields.
type AuditEntry struct {
	Event json.RawMessage `json:"event"`
	Hash  string          `json:"hash"`
}

const (
	// Audit is keyed by sequence number.
	Audit Table[AuditEntry] = "audit"
	// AuditByConnection and AuditByTrace are keyed by that id and the sequence number.
	AuditByConnection Table[string] = "audit_by_connection"
	AuditByTrace      Table[string] = "audit_by_trace"
)

// ConnectionIDUsed reports whether a connection has, or ever had, that id.
func (tx *Tx) ConnectionIDUsed(id string) bool {
	for range AuditByConnection.Scan(tx, Range{Prefix: Key(id, "")}) {
		return true
	}
	return Connections.Has(tx, id) || Erasures.Has(tx, id)
}
