package doctor

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// checkKeyrings reports each keyring through which a deleted connection can still be restored.
func (e *exam) checkKeyrings() error {
	before, err := controldb.Query(e.db, func(tx *controldb.Tx) (map[string]controldb.Keyring, error) {
		return maps.Collect(controldb.Keyrings.All(tx)), nil
	})
	if err != nil {
		return err
	}
	if e.RetryErasures != nil {
		e.RetryErasures()
	}
	for _, path := range slices.Sorted(maps.Keys(before)) {
		if err := e.checkKeyringContent(path); err != nil {
			return err
		}
	}
	return e.db.View(func(tx *controldb.Tx) error {
		for path, keyring := range controldb.Keyrings.All(tx) {
			// A delete that came after the retry is still on its way to the keyring.
			keyring.Pending = slices.DeleteFunc(keyring.Pending, func(id string) bool { return !slices.Contains(before[path].Pending, id) })
			if len(keyring.Pending) == 0 {
				continue
			}
			finding := api.Finding{
				Check: api.CheckKeyrings, Message: "A keyring is out of reach, so its backups still hold " + count(int64(len(keyring.Pending)), "deleted connection") + ".",
				Mend: "Ask the daemon's own user to run the doctor.",
			}
			if e.caller.Host {
				finding.Path = path
				finding.Message = fmt.Sprintf("A delete has not reached this keyring, so its backups still hold %s.", strings.Join(keyring.Pending, ", "))
				finding.Mend = `Put the file back where the daemon can write to it, and the running daemon finishes the erasure. If it has moved, run "pdppctl keyrings add" on its new path. If it has moved or is destroyed, run "pdppctl keyrings forget" on this one.`
			}
			e.add(finding)
		}
		return nil
	})
}

// checkKeyringContent compares a keyring with what the home knows of it. One that is out of reach is no fault.
func (e *exam) checkKeyringContent(path string) error {
	// A backup lists its connections before it writes their keys, under the file's lock, so the row is read first.
	var row controldb.Keyring
	var lastSeq uint64
	err := e.db.View(func(tx *controldb.Tx) error {
		row, _ = controldb.Keyrings.Get(tx, path)
		lastSeq = controldb.Audit.LastSeq(tx)
		return nil
	})
	if err != nil || !e.caller.Host {
		return err
	}
	ring, err := keyring.Read(path)
	if errors.Is(err, keyring.ErrDamaged) || err == nil && ring.Damaged() {
		e.add(api.Finding{
			Check: api.CheckKeyrings, Path: path, Message: "This keyring is damaged, so the backups made with it cannot be restored whole.",
			Mend: "Put back a sound copy if you have one. Otherwise keep it for what it still opens, and make a new backup with a new keyring.",
		})
		return nil
	}
	if err != nil || ring.ID() != row.ID {
		return nil //nolint:nilerr // its disk may be unplugged
	}
	return e.db.View(func(tx *controldb.Tx) error {
		lost, revived := CompareKeyring(tx, row, ring, lastSeq)
		if len(lost) > 0 {
			e.add(api.Finding{
				Check: api.CheckKeyrings, Path: path,
				Message: "This keyring no longer has the keys of " + strings.Join(lost, ", ") + ", so its backups cannot restore them. A restored copy of this home may have deleted them, or the file may be an older copy.",
				Mend:    "Make a new backup.", Command: "pdppctl backup FILE --keyring %s",
			})
		}
		if len(revived) > 0 {
			e.add(api.Finding{
				Check: api.CheckKeyrings, Path: path,
				Message: "This keyring is an older copy, with which the deleted " + strings.Join(revived, ", ") + " can be restored again.",
				Mend:    "Erase them from it.", Command: "pdppctl keyrings add %s",
			})
		}
		return nil
	})
}

// CompareKeyring returns the live connections whose keys a keyring should have and
// lacks, and the deleted ones whose keys it has although no erasure is pending. lastSeq is
// where the audit log ended before row and ring were read, which cannot show a later delete.
func CompareKeyring(tx *controldb.Tx, row controldb.Keyring, ring *keyring.Ring, lastSeq uint64) (lost, revived []string) {
	names := ring.Names()
	for _, id := range row.Holds {
		if controldb.Connections.Has(tx, id) && !slices.Contains(names, id) && !slices.Contains(row.Adding, id) {
			lost = append(lost, id)
		}
	}
	for _, id := range names {
		// A key that follows an erased one was made by another home, which still has the connection.
		if !ring.HasErased(id) && !slices.Contains(row.Pending, id) && connections.WasDeletedBy(tx, id, lastSeq) {
			revived = append(revived, id)
		}
	}
	return lost, revived
}
