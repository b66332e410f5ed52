package ingest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// In any order of uploads and records, and past its memory, a lobby stores the blobs
// that an admitted record or no record mentions, and those alone.
func TestALobbyStoresExactlyWhatIsWanted(t *testing.T) {
	const id, blobs = "cin_22222222", 120
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	pool := Must(vault.NewPool(filepath.Join(dir, "connections"), keys.Options{Home: home.Dir(dir)}))
	defer pool.Close()
	Check(pool.Create(id, nil))
	guard := func(fn func(*vault.Store) error) error { return pool.Use(id, fn) }
	lobby := NewLobby(id, dir, guard)
	defer lobby.Close()

	var uploads, records []func()
	wanted := map[string]bool{}
	for i := range blobs {
		content := bytes.Repeat(fmt.Appendf(nil, "%4d", i), []int{1, 200_000, 300_000}[i%3])
		blob := Must(HashBlob(id, "text/plain", bytes.NewReader(content)))
		record := fmt.Appendf(nil, `{"blob_ref":{"blob_id":%q}}`, blob.BlobID)
		uploads = append(uploads, func() {
			if got := Must(lobby.Take("text/plain", bytes.NewReader(content))); got != blob {
				t.Errorf("the answer is %+v, want %+v", got, blob)
			}
		})
		admitted, refused := i%4 < 2, i%2 == 0
		if admitted {
			records = append(records, func() { Check(lobby.Admit(record)) })
		}
		if refused {
			records = append(records, func() { Check(lobby.Refuse(record)) })
		}
		wanted[blob.BlobID] = admitted || !refused
	}
	late := append(records, uploads[blobs/2:]...)
	random.Shuffle(len(late), func(i, j int) { late[i], late[j] = late[j], late[i] })
	for _, step := range append(uploads[:blobs/2:blobs/2], late...) {
		step()
	}
	if lobby.cost > lobbyBytes {
		t.Errorf("it holds %d bytes", lobby.cost)
	}
	Check(lobby.AdmitRest())
	Check(guard(func(store *vault.Store) error {
		Must(store.Apply([]recordlog.Change{{Stream: "notes", Key: "a", Data: []byte("{}")}}))
		stored := map[string]bool{}
		err := store.EachBlob(func(blob api.Blob) error {
			stored[blob.BlobID] = true
			return store.VerifyBlob(blob)
		})
		for blobID, want := range wanted {
			if stored[blobID] != want {
				t.Errorf("%s is stored: %v, want %v", blobID, stored[blobID], want)
			}
		}
		return err
	}))
}
