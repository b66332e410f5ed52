package vault

import (
	"bytes"
	"io"
	"testing"

	. "pdpp/internal/testenv/must"
)

// FuzzDump requires that whatever a restore accepts is a store that can be read.
func FuzzDump(f *testing.F) {
	_, store := newStore(f)
	stage(store, []byte("an attachment"))
	Must(store.Apply(notes(0, 3)))
	var dump bytes.Buffer
	_, _, err := store.Dump(&dump)
	Check(err)
	f.Add(dump.Bytes())
	f.Fuzz(func(t *testing.T, dump []byte) {
		if pool := openPool(t, t.TempDir()); pool.Load(testID, bytes.NewReader(dump)) == nil {
			Check(pool.Use(testID, func(store *Store) error {
				_, _, err := store.Dump(io.Discard)
				return err
			}))
		}
	})
}
