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

// HoldingErased returns the connections of which HoldsErased is true.
func (k Keyring) HoldingErased(tx *Tx) (conns []Connection) {
	for _, id := range k.Holds {
		if conn, found := Connections.Get(tx, id); found && k.HoldsErased(conn) {
			conns = append(conns, conn)
		}
	}
	return conns
}

const (
	// Keyrings is keyed by absolute path.
	Keyrings Table[Keyring] = "keyrings"
	// BackupFolders holds when each folder of an incremental backup was begun, under its absolute path.
	BackupFolders Table[time.Time] = "backup_folders"
	// PlainBackups holds when each backup without a keyring began, under its audit event's key.
	PlainBackups Table[time.Time] = "plain_backups"
)

const (
	plainBackupsFact  = "plain_backups_listed"
	sessionsEndedFact = "sessions_ended_at"
	lastBackupFact    = "last_backup_at"
)

// LastBackupAt returns when the last complete backup began, or the zero time.
func (tx *Tx) LastBackupAt() (last time.Time) {
	if text, noted := facts.Get(tx, lastBackupFact); noted {
		last, _ = time.Parse(time.RFC3339Nano, text)
		return last
	}
	// An earlier release noted only that a backup began.
	for _, at := range PlainBackups.Scan(tx, Range{Reverse: true}) {
		last = at
		break
	}
	for _, keyring := range Keyrings.All(tx) {
		if at := keyring.LastBackupAt; at != nil && at.After(last) {
			last = *at
		}
	}
	return last
}

// SetLastBackupAt records that time.
func (tx *Tx) SetLastBackupAt(at time.Time) {
	facts.Put(tx, lastBackupFact, at.Format(time.RFC3339Nano))
}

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
