package doctor

import (
	"fmt"
	"strings"

	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// checkKeyrings reports each keyring through which a deleted connection can still be restored.
func (e *exam) checkKeyrings() error {
	if e.RetryKeyrings != nil {
		e.RetryKeyrings()
	}
	return e.db.View(func(tx *controldb.Tx) error {
		for path, keyring := range controldb.Keyrings.All(tx) {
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
