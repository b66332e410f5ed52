package controldb

import (
	"slices"
	"time"
)

// Keyring is a file of backup keys that a delete must reach.
type Keyring struct {
	// ID tells the file from another at the same path.
	ID string `json:"id"`
	// Holds lists the live connections that it has keys for.
	Holds []string `json:"holds,omitempty"`
	// Adding lists those of Holds whose keys may not have reached the file.
	Adding []string `json:"adding,omitempty"`
	// Pending lists the deleted connections whose keys are yet to be overwritten.
	Pending      []string   `json:"pending,omitempty"`
	LastBackupAt *time.Time `json:"last_backup_at,omitempty"`
	// Since has, by connection, a time before which no backup that it opens was begun. An earlier release noted none.
	Since map[string]time.Time `json:"since,omitempty"`
}

// HoldsErased reports whether it opens a backup from before the last erasure of a connection's records.
func (k Keyring) HoldsErased(conn Connection) bool {
	return !conn.ErasedAt.IsZero() && slices.Contains(k.Holds, conn.ID) && !k.Since[conn.ID].After(conn.ErasedAt)
}

const (
	// Keyrings is keyed by absolute path.
	Keyrings Table[Keyring] = "keyrings"
	// PlainBackups holds when each backup without a keyring began, under its audit event's key.
	PlainBackups Table[time.Time] = "plain_backups"
)

const (
	plainBackupsFact  = "plain_backups_listed"
	sessionsEndedFact = "sessions_ended_at"
)

// PlainBackupsListed reports whether PlainBackups has those that earlier releases only audited.
func (tx *Tx) PlainBackupsListed() bool { return facts.Has(tx, plainBackupsFact) }

// MarkPlainBackupsListed records that it has.
func (tx *Tx) MarkPlainBackupsListed() { facts.Put(tx, plainBackupsFact, "yes") }

// EndSessions ends every session that has been opened so far.
func (tx *Tx) EndSessions() { facts.Put(tx, sessionsEndedFact, tx.Now.Format(time.RFC3339Nano)) }

// SessionsEndedAt returns when EndSessions was last called, or the zero time.
func (tx *Tx) SessionsEndedAt() time.Time {
	text, _ := facts.Get(tx, sessionsEndedFact)
	at, _ := time.Parse(time.RFC3339Nano, text)
	return at
}
