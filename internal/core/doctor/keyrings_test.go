package doctor

import (
	"path/filepath"
	"slices"
	"testing"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	. "pdpp/internal/testenv/must"
)

func TestADeleteAfterAKeyringWasReadDoesNotMakeItAnOlderCopy(t *testing.T) {
	const earlier, later = "cin_22222222", "cin_33333333"
	dir := t.TempDir()
	db := Got(controldb.Open(filepath.Join(dir, "control.db")))(t)
	defer db.Close()
	file := Got(keyring.Create(filepath.Join(dir, "keyring")))(t)
	defer file.Close()
	NoError(t, file.Add([]string{earlier, later}))

	NoError(t, db.Update(func(tx *controldb.Tx) error {
		logDelete := func(id string) {
			audit.New(caller.Caller{Host: true}, connections.OpDelete, id).About(controldb.Connection{ID: id}).Append(tx)
		}
		logDelete(earlier)
		readAt := controldb.Audit.LastSeq(tx)
		logDelete(later)
		if _, revived := CompareKeyring(tx, controldb.Keyring{}, file.Ring, readAt); !slices.Equal(revived, []string{earlier}) {
			t.Errorf("the revived connections are %v", revived)
		}
		return nil
	}))
}
