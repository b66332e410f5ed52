package connections

import (
	"time"

	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Only this package writes a connection's row. The functions here are the changes that others may ask for.

func changeRow(tx *controldb.Tx, id string, change func(*controldb.Connection)) controldb.Connection {
	conn, found := controldb.Connections.Get(tx, id)
	if found {
		change(&conn)
		controldb.Connections.Put(tx, id, conn)
	}
	return conn
}

// NoteRun records that a run has begun or ended.
func NoteRun(tx *controldb.Tx, run controldb.Run) controldb.Connection {
	return changeRow(tx, run.ConnectionID, func(conn *controldb.Connection) {
		if run.Status == api.RunActive {
			conn.ActiveRunID = run.ID
			return
		}
		if run.Trigger != api.TriggerVerify { // it collected nothing
			conn.LastRun = run.Summary()
		}
		if conn.ActiveRunID == run.ID {
			conn.ActiveRunID = ""
		}
	})
}

// NoteProviderOutcome records what the provider said when asked to end the credential.
func NoteProviderOutcome(tx *controldb.Tx, id string, outcome api.ProviderOutcome) {
	changeRow(tx, id, func(conn *controldb.Connection) { conn.ProviderOutcome, conn.UpdatedAt = outcome, tx.Now })
}

// NoteSignIn records a new sign-in, under that auth config.
func NoteSignIn(tx *controldb.Tx, id, authConfigID string) controldb.Connection {
	return changeRow(tx, id, func(conn *controldb.Connection) {
		conn.AuthConfigID, conn.ProviderOutcome, conn.UpdatedAt = authConfigID, "", tx.Now
	})
}

// SetHoldings replaces the listed counts. Unlike Settle, it may count backwards.
func SetHoldings(tx *controldb.Tx, id string, holdings controldb.Holdings) controldb.Connection {
	return changeRow(tx, id, func(conn *controldb.Connection) { conn.Holdings = holdings })
}

// MarkErased records that an owner has erased records, so that the backups made until then are known to hold them.
// A call before the records go survives a crash, and one after it covers a backup that began meanwhile.
func MarkErased(tx *controldb.Tx, id string, at time.Time) {
	changeRow(tx, id, func(conn *controldb.Connection) {
		if at.After(conn.ErasedAt) {
			conn.ErasedAt = at
		}
	})
}
