package doctor

import (
	"slices"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// BackupStatus says when the last backup was, and whose backups hold records that were erased from the connections that c may see.
func BackupStatus(tx *controldb.Tx, c caller.Caller) (status api.BackupStatus) {
	if last := tx.LastBackupAt(); !last.IsZero() {
		status.LastBackupAt = &last
	}
	seen := func(conn controldb.Connection) bool { return c.Host || conn.OrgID == c.OrgID }
	for path, keyring := range controldb.Keyrings.All(tx) {
		if !slices.ContainsFunc(keyring.HoldingErased(tx), seen) {
			continue
		}
		status.KeyringsHoldingErasedCount++
		if c.Host {
			status.KeyringsHoldingErased = append(status.KeyringsHoldingErased, path)
		}
	}
	return status
}

// reportBackups makes no finding: to keep old backups, or to make none, is the owner's choice.
func (e *exam) reportBackups() error {
	return e.db.View(func(tx *controldb.Tx) error {
		e.checkup.Backups = new(BackupStatus(tx, e.caller))
		return nil
	})
}
