package vault

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// filledHome returns a closed home whose store has enough of everything for its buckets to have branches.
func filledHome(t *testing.T) (home string, records int) {
	home, records = t.TempDir(), 6000
	pool, random := openPool(t, home), rand.NewChaCha8([32]byte{1})
	defer pool.Close()
	Check(pool.Create(testID, nil))
	Check(pool.Use(testID, func(store *Store) error {
		for i := range 8 {
			content := make([]byte, 3000)
			Must(random.Read(content))
			Check(store.Save(RawDoc(strconv.Itoa(i)).Set(bytes.NewReader(content))))
			stage(store, content)
		}
		Must(store.Apply(uniqueWords(0, records)))
		return store.Index(t.Context())
	}))
	return home, records
}

func TestNoBitOfABranchPageCostsABlock(t *testing.T) {
	testenv.Costly(t)
	original, records := filledHome(t)
	data := filepath.Join("connections", testID, DataFile)
	var branches []int64
	db := Must(bolt.Open(filepath.Join(original, data), 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true}))
	Check(db.View(func(tx *bolt.Tx) error {
		for _, name := range blockfile.Buckets {
			root := int(tx.Bucket(name).RootPage())
			if root > 0 && Must(tx.Page(root)).Type == "branch" {
				branches = append(branches, int64(root*db.Info().PageSize))
			}
		}
		return nil
	}))
	Check(db.Close())
	if len(branches) < 3 {
		t.Fatalf("only %d buckets have a branch", len(branches))
	}
	for _, page := range branches {
		sound := Must(os.ReadFile(filepath.Join(original, data)))
		// The head, two elements, and the second key.
		secondKey := 32 + int64(binary.NativeEndian.Uint32(sound[page+32:]))
		for _, at := range []int64{0, 8, 10, 12, 16, 20, 24, 32, 40, secondKey + 7, secondKey + 14} {
			for _, bit := range []byte{0x01, 0x40} {
				home := t.TempDir()
				Check(os.CopyFS(home, os.DirFS(original)))
				damaged := bytes.Clone(sound)
				damaged[page+at] ^= bit
				Check(os.WriteFile(filepath.Join(home, data), damaged, 0o600))
				pool := openPool(t, home)
				err := pool.Use(testID, func(store *Store) error {
					if seen := countNotes(store); seen != records {
						return fmt.Errorf("read %d records", seen)
					}
					if err := store.Rewrite(t.Context()); err != nil {
						return err
					}
					docs, _, err := store.contents().docs()
					if loss := Must(store.Check()); loss.Any() || countNotes(store) != records || len(docs) != 8 || store.Summary().BlobCount != 8 {
						return fmt.Errorf("the rewrite lost %+v, and kept %d documents", loss, len(docs))
					}
					return err
				})
				pool.Close()
				if err != nil {
					t.Errorf("byte %d of the page at %d, ^%#x: %v", at, page, bit, err)
				}
			}
		}
	}
}

func TestAnUploadOfKnownBytesWaitsForItsRecord(t *testing.T) {
	pool, store := newStore(t)
	defer pool.BeginWriting(testID)()
	blob := stage(store, attachment(1))
	Must(store.Apply([]recordlog.Change{note{attachment: 1}.change("first")}))
	stage(store, attachment(1))
	Must(store.Remove(recordlog.Change{Stream: "notes", Key: "first", Delete: true}))
	Must(store.Apply([]recordlog.Change{note{attachment: 1}.change("second")}))
	Check(Must(store.OpenBlob(blob)).Close())
}

func TestARewriteDropsTheAttachmentsThatACrashLeft(t *testing.T) {
	home := t.TempDir()
	pool := openPool(t, home)
	Check(pool.Create(testID, nil))
	pool.BeginWriting(testID)
	Check(pool.Use(testID, func(store *Store) error {
		stage(store, attachment(1))
		stage(store, attachment(2))
		Must(store.Apply([]recordlog.Change{note{attachment: 1}.change("a")}))
		Must(store.Apply([]recordlog.Change{note{}.change("a")}))
		return nil
	}))
	pool.Close()
	Check(openPool(t, home).Use(testID, func(store *Store) error {
		Check(store.Rewrite(t.Context()))
		if blobs := Must(store.Blobs("", 9)); len(blobs) != 1 || blobs[0].BlobID != attachmentID(2) {
			t.Errorf("left %v, want only the one that never had a record", blobs)
		}
		return nil
	}))
}

// Documents lie at random addresses, so it takes many stores for a bad key to fall into every kind of place.
func TestABadBranchBetweenDocumentsCostsNone(t *testing.T) {
	for range 30 {
		home := t.TempDir()
		var docs Docs
		for i := range 8 {
			content := make([]byte, 3000)
			Must(rand.NewChaCha8([32]byte{byte(i)}).Read(content))
			docs = append(docs, RawDoc(strconv.Itoa(i)).Set(bytes.NewReader(content)))
		}
		pool := openPool(t, home)
		Check(pool.Create(testID, docs))
		pool.Close()
		data := filepath.Join(home, "connections", testID, DataFile)
		db := Must(bolt.Open(data, 0, &bolt.Options{ReadOnly: true}))
		tx := Must(db.Begin(false))
		page := int(tx.Bucket(blockfile.Buckets[blockfile.Doc]).RootPage()) * db.Info().PageSize
		Check(errors.Join(tx.Rollback(), db.Close()))
		damaged := Must(os.ReadFile(data))
		damaged[page+32] ^= 1 // where the second key begins
		Check(os.WriteFile(data, damaged, 0o600))
		pool = openPool(t, home)
		err := pool.Use(testID, func(store *Store) error { return store.Rewrite(t.Context()) })
		pool.Close()
		if err != nil {
			t.Fatal(err)
		}
	}
}
