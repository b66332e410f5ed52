package backup

import (
	"bytes"
	"encoding/json"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The reasons in a backup's event.
const (
	reasonKeyIncluded = "key_included"
	reasonKeyring     = "keyring"
	reasonBoth        = "keyring_and_key_included"
)

// plainBackupsSince counts the backups that no delete reaches, and gives the time of the last.
func (s *Service) plainBackupsSince(since time.Time) (count int, last *time.Time) {
	s.listPlainBackups()
	_ = s.db.View(func(tx *controldb.Tx) error { // a damaged control store fails whatever comes next
		for _, at := range controldb.PlainBackups.Scan(tx, controldb.Range{Reverse: true}) {
			if at.Before(since) {
				break
			}
			count++
			if last == nil {
				last = &at
			}
		}
		return nil
	})
	return count, last
}

// listPlainBackups searches the audit log, once, for the backups that an earlier release made.
func (s *Service) listPlainBackups() {
	s.listing.Lock()
	defer s.listing.Unlock()
	found, eventType := map[string]time.Time{}, []byte(`"`+OpBackup.Type+`"`)
	// In steps, since a write that must grow the file waits for each.
	const step = 5000
	for after, more := "", true; more; {
		listed, err := controldb.Query(s.db, func(tx *controldb.Tx) (bool, error) {
			if tx.PlainBackupsListed() {
				return true, nil
			}
			seen := 0
			for key, entry := range tx.EventsOfTypes(func(name string) bool { return name == OpBackup.Type }, controldb.Range{After: after}) {
				var event api.AuditEvent
				if bytes.Contains(entry.Event, eventType) && json.Unmarshal(entry.Event, &event) == nil && isPlainBackup(event) {
					found[key] = event.OccurredAt
				}
				if after, seen = key, seen+1; seen == step {
					break
				}
			}
			more = seen == step
			return false, nil
		})
		if listed || err != nil {
			return
		}
	}
	_ = s.db.Urgent(func(tx *controldb.Tx) error { // or else the next call tries again
		for key, at := range found {
			controldb.PlainBackups.Put(tx, key, at)
		}
		tx.MarkPlainBackupsListed()
		return nil
	})
}

func isPlainBackup(event api.AuditEvent) bool {
	return event.EventType == OpBackup.Type && event.Status == audit.Succeeded && event.Data.Reason != reasonKeyring && event.Data.Reason != reasonBoth
}
