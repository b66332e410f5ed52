package vault

import (
	"bytes"
	"io"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// FuzzDump requires that whatever a restore accepts is a store that can be read.
func FuzzDump(f *testing.F) {
	_, store := newStore(f)
	stage(store, []byte("an attachment"))
	stage(store, attachment(1)[:570])
	original := note{attachment: 1}.original()[:len(note{}.header())+10*78]
	Must(store.StageAll([]SmallBlob{{BlobKind: BlobKind{Original: true}, Content: original}, {BlobKind: BlobKind{Original: true}, Content: note{}.original()}}))
	Must(store.Apply(notes(0, 3)))
	var dump bytes.Buffer
	_, _, err := store.Dump(&dump)
	Check(err)
	f.Add(dump.Bytes())
	f.Fuzz(func(t *testing.T, dump []byte) {
		if pool := openPool(t, t.TempDir()); pool.Load(testID, bytes.NewReader(dump)) == nil {
			Check(pool.Use(testID, func(store *Store) error {
				// A recipe is first assembled when it is read, and may then prove damaged.
				Check(store.EachBlob(func(blob api.Blob) error {
					if err := store.VerifyBlob(blob); api.CodeOf(err) != api.CodeStoreCorrupt {
						return err
					}
					return nil
				}))
				_, _, err := store.Dump(io.Discard)
				return err
			}))
		}
	})
}
