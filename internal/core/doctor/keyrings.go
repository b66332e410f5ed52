package doctor

import (
	"fmt"
	"maps"
	"slices"
	"strings"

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
	if e.RetryKeyrings != nil {
		e.RetryKeyrings()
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
