package vault

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"pdpp/internal/store/blockfile"
	homedir "pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const testID = "cin_33333333"

func openPool(t testing.TB, home string) *Pool {
	pool := Must(NewPool(filepath.Join(home, "connections"), keys.Options{Home: homedir.Dir(home)}))
	t.Cleanup(pool.Close)
	return pool
}

// newStore returns a store that stays open until the test ends.
func newStore(t testing.TB) (pool *Pool, store *Store) {
	pool = openPool(t, t.TempDir())
	Check(pool.Create(testID, nil))
	Check(pool.Use(testID, func(s *Store) error {
		store = s
		t.Cleanup(s.pin())
		return nil
	}))
	return pool, store
}

func notes(from, to int) (changes []recordlog.Change) {
	for i := from; i < to; i++ {
		changes = append(changes, note{at: i + 1}.change(strconv.Itoa(i)))
	}
	return changes
}

func countNotes(store *Store) (seen int) {
	Check(store.Scan("notes", "", false, func(recordlog.Entry) bool { seen++; return true }))
	return seen
}

func stage(store *Store, content []byte) api.Blob {
	upload := Must(store.BeginUpload(BlobKind{MIMEType: "text/plain"}))
	defer upload.Discard()
	Must(upload.Write(content))
	return Must(store.Stage(upload))
}

func TestAClosedStoreLeavesNoMemtable(t *testing.T) {
	home := t.TempDir()
	pool := openPool(t, home)
	Check(pool.Create(testID, nil))
	Check(pool.Use(testID, func(store *Store) error {
		_, err := store.Apply(notes(0, 3000))
		return err
	}))
	pool.Close()
	Check(openPool(t, home).Use(testID, func(store *Store) error {
		if seen, unflushed := countNotes(store), len(store.contents().gen.memtable.Records); seen != 3000 || unflushed != 0 {
			t.Errorf("read %d of 3000 records, %d of them from the memtable", seen, unflushed)
		}
		return nil
	}))
}

func TestThePoolTellsOfAStoreThatItCloses(t *testing.T) {
	pool := openPool(t, t.TempDir())
	var closed atomic.Int64
	pool.AfterClose = func() { closed.Add(1) }
	for i := range maxOpen + 1 {
		id := fmt.Sprintf("cin_%08d", i)
		Check(pool.Create(id, nil))
		Check(pool.Use(id, func(*Store) error { return nil }))
	}
	pool.background.Wait()
	pool.Close()
	if n := closed.Load(); n != 1 {
		t.Errorf("it told of %d, and closed one before it stopped", n)
	}
}

func TestEraseLeavesAHardLinkedCopyWhole(t *testing.T) {
	pool := openPool(t, t.TempDir())
	Check(pool.Create(testID, nil))
	copied := filepath.Join(t.TempDir(), DataFile)
	const size = 4 * reclaimStep
	Check(errors.Join(os.Link(filepath.Join(pool.Dir(testID), DataFile), copied), os.Truncate(copied, size)))
	Must(pool.Erase(testID, func() {}))
	pool.background.Wait()
	if info, err := os.Stat(copied); err != nil || info.Size() != size {
		t.Errorf("the copy is now %+v, %v", info, err)
	}
}

func TestEraseOverwritesTheKeyWhereItLies(t *testing.T) {
	pool, _ := newStore(t)
	key := Must(os.Open(pool.Keys().File(testID)))
	defer key.Close()
	done := Must(pool.Erase(testID, func() {}))
	if left := Must(io.ReadAll(key)); !done.KeyDestroyed || len(left) == 0 || len(bytes.Trim(left, "\x00")) > 0 {
		t.Errorf("%+v left %d bytes of the key", done, len(bytes.Trim(left, "\x00")))
	}
}

func TestBlobsAreReadInRangesAcrossChunks(t *testing.T) {
	_, store := newStore(t)
	random := rand.NewChaCha8([32]byte{1})
	for _, size := range []int{0, 1, packfile.ChunkBytes - 1, packfile.ChunkBytes, packfile.ChunkBytes + 1, 3*packfile.ChunkBytes + 7} {
		want := make([]byte, size)
		Must(random.Read(want))
		blob := stage(store, want)
		Check(store.Save())
		Check(store.Rewrite(t.Context()))
		content := Must(store.OpenBlob(blob))
		for _, from := range []int{0, size / 3, size} {
			if got := Must(io.ReadAll(io.NewSectionReader(content, int64(from), int64(size)))); !bytes.Equal(got, want[from:]) {
				t.Errorf("a blob of %d bytes differs from %d on", size, from)
			}
		}
		Check(content.Close())
	}
}

func TestRewritesLoseNothingThatIsWrittenMeanwhile(t *testing.T) {
	_, store := newStore(t)
	const rounds, step = 40, 200
	var writer sync.WaitGroup
	done := make(chan struct{})
	writer.Go(func() {
		defer close(done)
		for i := range rounds {
			stage(store, []byte(strconv.Itoa(i)))
			Must(store.Apply(append(notes(i*step, (i+1)*step), recordlog.Change{Stream: "notes", Key: strconv.Itoa(i), Delete: true})))
		}
	})
	for writing := true; writing; {
		select {
		case <-done:
			writing = false
		default:
		}
		Check(store.Rewrite(t.Context()))
	}
	writer.Wait()
	Check(store.EachBlob(store.VerifyBlob))
	if seen, blobs := countNotes(store), store.Summary().BlobCount; seen != rounds*(step-1) || blobs != rounds || Must(store.Check()).Any() {
		t.Errorf("%d records and %d blobs are left", seen, blobs)
	}
}

func TestADamagedIndexIsRebuilt(t *testing.T) {
	_, store := newStore(t)
	Must(store.Apply(notes(0, 3000)))
	store.flushAll()
	g := store.contents().gen
	Check(g.file.Commit([]blockfile.Block{{Address: g.now.Load().KeySegments[0].Address(0, 0), Sealed: []byte("not a block")}}, nil))
	if _, err := store.Check(); api.CodeOf(err) != api.CodeStoreCorrupt {
		t.Errorf("the check found %v", err)
	}
	for i := range 3000 {
		if _, found, err := store.Get("notes", strconv.Itoa(i)); !found {
			t.Fatalf("record %d: %v", i, err)
		}
	}
	if Must(store.Check()).Any() {
		t.Error("records were lost")
	}
}
