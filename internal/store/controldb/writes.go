package controldb

import "pdpp/internal/store/caller"

// PendingWrite is an ingest or record delete that has begun on a connection's
// store. No transaction spans both stores, so after a crash this is what lets
// start-up recount the connection and append the missing audit event.
type PendingWrite struct {
	Caller       caller.Caller `json:"caller"`
	ConnectionID string        `json:"connection_id"`
	Stream       string        `json:"stream"`
	Operation    string        `json:"operation"`
}

// PendingWrites is keyed by sequence number.
const PendingWrites Table[PendingWrite] = "pending_writes"
