package controldb

import (
	"path/filepath"
	"testing"
	"time"
)

func TestAUseIsKnownAtOnceAndOutlastsTheStore(t *testing.T) {
	path := filepath.Join(t.TempDir(), storeName)
	session := func(first func(*DB)) *time.Time {
		db, err := Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		first(db)
		at, err := Query(db, func(tx *Tx) (*time.Time, error) { return tx.LastUse("token"), nil })
		if err != nil {
			t.Fatal(err)
		}
		return at
	}
	noted := session(func(db *DB) { db.NoteUse("token") })
	if kept := session(func(*DB) {}); noted == nil || kept == nil || !kept.Equal(*noted) {
		t.Errorf("noted %v, and kept %v", noted, kept)
	}
}
